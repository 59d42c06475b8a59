"""The counts of the self-test."""

from amaranth.hdl import Fragment, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.logic import Staged, count_ones, named, register, split
from gdbf_hw.rtl.parts import Part
from gdbf_hw.rtl.selftest.source import in_turn
from gdbf_hw.rtl.streams.ports import status_layout
from gdbf_model.selftest import protocol
from gdbf_model.selftest.plan import KEPT_FAILURES, SelfTestPlan

_CHUNK = 32
"""Bits whose ones can be counted in a clock."""


class Checker(Part):
    """Checker: compares what comes out of the decoder with what was sent, and counts.

    It stops after `word` frames. `counted` rises once every count has settled.
    """

    clocked = True

    def __init__(self, plan: SelfTestPlan) -> None:
        self._plan, streams = plan, plan.streams
        ports = {"clear": In(1), "running": In(1), "word": In(protocol.word_bits(plan))}
        ports |= {"frame_out": Out(1), "counted": Out(1)}
        for name in (name for name in streams.widths if name.startswith("m_axis")):
            ports[name] = (Out if name in streams.inputs else In)(streams.widths[name])
        super().__init__(ports | {name: Out(width) for name, width in plan.counters.items()})

    def elaborate(self, platform: object) -> Fragment:
        m, plan = Module(), self._plan
        counts = {it: Signal(width, name=f"count_of_{it}") for it, width in plan.counters.items()}
        m.d.comb += [getattr(self, name).eq(count) for name, count in counts.items()]
        # Frames leave at least two clocks apart, so this rises before a further one is counted.
        enough = Signal()
        m.d.sync += enough.eq(enough | self.running & (counts["frames"] == self.word))
        expected = in_turn(
            m, "results", self._results(), len(self.m_axis_tdata) + 1, self.m_axis_tvalid
        )
        differs = Mux(self.m_axis_tvalid & expected[-1], self.m_axis_tdata ^ expected[:-1], 0)
        differs = register(m, "differs", differs)
        ends = Signal(name="frame_ends")
        status = status_layout(plan.design)(register(m, "status", self.m_axis_tuser))
        m.d.sync += ends.eq(self.m_axis_tvalid & self.m_axis_tlast)
        m.d.comb += [self.m_axis_tready.eq(1), self.frame_out.eq(ends)]

        wrong_before = Signal()
        wrong = named(m, "frame_is_wrong", wrong_before | differs.any())
        m.d.sync += wrong_before.eq(wrong & ~ends)
        with m.If(ends & ~enough):
            self._count_frame(m, counts, wrong, status)
        with m.If(self.running & ~enough):
            m.d.sync += counts["clocks"].eq(counts["clocks"] + 1)
        chunks = enumerate(split(Mux(enough, 0, differs), _CHUNK))
        sums = [register(m, f"wrong_bits_{i}", count_ones(bits)) for i, bits in chunks]
        while len(sums) > 1:
            sums = [*sums[2:], sums[0] + sums[1]]
        wrong_bits = register(m, "wrong_bits", sums[0])
        # The registers before this one have no reset, and take that long to empty.
        with m.If(Staged(m, "running", self.running)[3]):
            m.d.sync += counts["bit_errors"].eq(counts["bit_errors"] + wrong_bits)
        m.d.comb += self.counted.eq(Staged(m, "enough", enough)[3])
        return ResetInserter(self.clear)(m)

    def _count_frame(
        self, m: Module, counts: dict[str, Signal], wrong: Value, status: Value
    ) -> None:
        steps = {"frames": 1, "word_errors": wrong, "undetected_errors": wrong & status.converged}
        steps |= {"flagged_frames": ~status.converged, "iterations": status.iterations}
        m.d.sync += [counts[name].eq(counts[name] + step) for name, step in steps.items()]
        # Each follows the number of the frame until its own failure has come.
        failures = Signal(KEPT_FAILURES, name="failures_kept")
        with m.If(wrong):
            m.d.sync += failures.eq(failures << 1 | 1)
        for index, kept in enumerate(failures):
            with m.If(~kept):
                m.d.sync += counts[f"failure_{index}"].eq(counts["frames"])

    def _results(self) -> list[int]:
        """Each beat that is due, below a bit that is low for those of a status trailer."""
        streams = self._plan.streams
        checked = 1 << streams.widths["m_axis_tdata"]
        return [
            word
            for bits in self._plan.results
            for word in (*(checked | it for it in streams.pack_bits(bits)), *streams.trailer(0))
        ]
