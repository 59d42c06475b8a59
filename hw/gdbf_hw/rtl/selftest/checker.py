"""The counts of the self-test."""

from amaranth.hdl import Fragment, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.logic import Staged, count_ones, named, register, split
from gdbf_hw.rtl.parts import Part
from gdbf_hw.rtl.selftest.shared import cyclic_rom, ports_facing
from gdbf_hw.rtl.streams.ports import status_layout
from gdbf_model.selftest import protocol
from gdbf_model.selftest.plan import KEPT_FAILURES, SelfTestPlan

_CHUNK_BITS = 32
"""The ones among this many bits can be counted in a clock."""
_BIT_ERROR_STAGES = 3
"""The registers between a beat and the count of bit errors."""


class Checker(Part):
    """Checker: compares what comes out of the decoder with what was sent, and counts.

    It takes every beat of `m_axis` at once, and compares it with the next word of a ROM.
    `frame_out` is high a clock after a frame's last beat. Each count is an output of its own name.
    While `running`, it counts until it has seen `word` frames. `counted` rises three clocks after
    that, when every count has settled. `clear` sets the counts to 0.
    """

    clocked = True

    def __init__(self, plan: SelfTestPlan) -> None:
        self._plan = plan
        counts = {name: Out(width) for name, width in plan.counters.items()}
        super().__init__(
            {
                "clear": In(1),
                "running": In(1),
                "word": In(protocol.word_bits(plan)),
                "frame_out": Out(1),
                "counted": Out(1),
                **ports_facing(plan.streams, "m_axis"),
                **counts,
            }
        )

    def elaborate(self, platform: object) -> Fragment:
        m = Module()
        counts = {}
        for name, width in self._plan.counters.items():
            counts[name] = Signal(width, name=f"count_of_{name}")
            m.d.comb += getattr(self, name).eq(counts[name])

        # Frames leave at least two clocks apart, so this rises before a further one is counted.
        enough = Signal()
        m.d.sync += enough.eq(enough | (self.running & (counts["frames"] == self.word)))

        # These three describe the beat of the clock before.
        differs = register(m, "differs", self._wrong_bits(m))
        status = status_layout(self._plan.design)(register(m, "status", self.m_axis_tuser))
        frame_ends = Signal()
        m.d.sync += frame_ends.eq(self.m_axis_tvalid & self.m_axis_tlast)
        m.d.comb += self.m_axis_tready.eq(1)
        m.d.comb += self.frame_out.eq(frame_ends)

        wrong_before = Signal()
        frame_is_wrong = named(m, "frame_is_wrong", wrong_before | differs.any())
        m.d.sync += wrong_before.eq(frame_is_wrong & ~frame_ends)

        with m.If(frame_ends & ~enough):
            self._count_frame(m, counts, frame_is_wrong, status)
        with m.If(self.running & ~enough):
            m.d.sync += counts["clocks"].eq(counts["clocks"] + 1)
        self._count_bit_errors(m, counts["bit_errors"], Mux(enough, 0, differs))
        m.d.comb += self.counted.eq(Staged(m, "enough", enough)[_BIT_ERROR_STAGES])
        return ResetInserter(self.clear)(m)

    def _wrong_bits(self, m: Module) -> Value:
        """Return the bits in which the decoder's present beat differs from the expected one."""
        width = len(self.m_axis_tdata) + 1
        word = cyclic_rom(m, "results", self._expected_beats(), width, self.m_axis_tvalid)
        expected = word[:-1]
        is_checked = word[-1]
        return Mux(self.m_axis_tvalid & is_checked, self.m_axis_tdata ^ expected, 0)

    def _expected_beats(self) -> list[int]:
        """Return each beat that is due, below a bit that is low for those of a status trailer."""
        streams = self._plan.streams
        is_checked = 1 << streams.widths["m_axis_tdata"]
        words = []
        for bits in self._plan.results:
            words += [is_checked | beat for beat in streams.pack_bits(bits)]
            words += streams.trailer(0)
        return words

    def _count_frame(
        self, m: Module, counts: dict[str, Signal], is_wrong: Value, status: Value
    ) -> None:
        increments = {
            "frames": 1,
            "word_errors": is_wrong,
            "undetected_errors": is_wrong & status.converged,
            "flagged_frames": ~status.converged,
            "iterations": status.iterations,
        }
        for name, increment in increments.items():
            m.d.sync += counts[name].eq(counts[name] + increment)

        # Each failure's register follows the number of the frame, until that failure has come.
        failures_kept = Signal(KEPT_FAILURES)
        with m.If(is_wrong):
            m.d.sync += failures_kept.eq((failures_kept << 1) | 1)
        for index, is_kept in enumerate(failures_kept):
            with m.If(~is_kept):
                m.d.sync += counts[f"failure_{index}"].eq(counts["frames"])

    def _count_bit_errors(self, m: Module, bit_errors: Signal, differs: Value) -> None:
        sums = []
        for index, chunk in enumerate(split(differs, _CHUNK_BITS)):
            sums.append(register(m, f"wrong_bits_{index}", count_ones(chunk)))
        # Adding the oldest two each time gives a balanced tree.
        while len(sums) > 1:
            first, second, *sums = sums
            sums.append(first + second)
        wrong_bits = register(m, "wrong_bits", sums[0])

        # Those registers have no reset, so the count waits until they have emptied.
        has_emptied = Staged(m, "running", self.running)[_BIT_ERROR_STAGES]
        with m.If(has_emptied):
            m.d.sync += bit_errors.eq(bit_errors + wrong_bits)
