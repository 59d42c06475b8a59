"""What lies between the control and the nodes: the sequencer, the relays and the intake.

The test of a word takes `TEST_CLOCKS`, and the nodes run on meanwhile. If a restart comes in that
time, it wipes out a word that may have been the result. So each node keeps a copy of its bit, a
clock late, from which the result is taken. The copy holds still from a restart until the word
before it has been tested, and for good once a word has passed the test.
"""

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.logic import register, split
from gdbf_hw.rtl.parts import Part
from gdbf_model.cores.flooding import LEAD, TEST_CLOCKS


class Sequencer(Part):
    """Sequencer: keeps the control waiting until a frame's first test, and guards the result.

    `unsatisfied` falls for good once `some` has been low, which says that every check holds.
    """

    clocked = True
    has_reset = True

    def __init__(self) -> None:
        """Ports:
            start, finished, ahead, idle, unsatisfied: the handshake with the stream layer.
            some: from the early stop, some check was unsatisfied a clock ago.
            restart: from the scheduler, the next pass is a restart.
            run, keep: orders for the nodes, which `nodes.VariableNode` describes.
            target_load: the nodes load a frame in this clock.
            unload: the output buffer takes the result. In all other clocks its beat is `valid`.

        Latency: `idle` is low for `LEAD` clocks after `start` or `finished`.
        """
        inputs = ("start", "finished", "ahead", "some", "restart")
        outputs = ("idle", "unsatisfied", "run", "keep", "target_load", "unload", "valid")
        super().__init__(dict.fromkeys(inputs, In(1)) | dict.fromkeys(outputs, Out(1)))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # It has a one for each clock until the control decides again.
        waiting = Signal(LEAD)
        with m.If(self.start | self.finished):
            m.d.sync += waiting.eq((1 << LEAD) - 1)
        with m.Else():
            m.d.sync += waiting.eq(waiting[1:])

        converged = Signal(reset_less=True)
        tests_last_frame = waiting[1]
        m.d.sync += converged.eq(Mux(tests_last_frame, 0, converged | ~self.some))

        recent_restarts = Signal(TEST_CLOCKS, reset_less=True)
        m.d.sync += recent_restarts.eq(Cat(self.restart, recent_restarts[:-1]))

        unloading = register(m, "unloading", self.finished)
        m.d.comb += [
            self.idle.eq(~waiting[0]),
            self.unsatisfied.eq(~converged),
            self.run.eq(self.start | self.ahead),
            self.keep.eq(~converged & ~recent_restarts.any()),
            self.target_load.eq(register(m, "loading", self.start)),
            self.unload.eq(unloading),
            self.valid.eq(~unloading),
        ]
        return m


class Relay(Part):
    """Relay: a register for each order, near the group of nodes that obeys it."""

    clocked = True

    def __init__(self, widths: dict[str, int]) -> None:
        """Each order in `widths` is an output, a clock after the input `next_` + its name."""
        self._names = list(widths)
        inputs = {f"next_{name}": In(width) for name, width in widths.items()}
        super().__init__(inputs | {name: Out(width) for name, width in widths.items()})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        for name in self._names:
            held = register(m, f"held_{name}", getattr(self, f"next_{name}"))
            m.d.comb += getattr(self, name).eq(held)
        return m


class Intake(Part):
    """Intake: a clock after a `beat` is `taken`, its samples as a sign above a magnitude each."""

    clocked = True

    def __init__(self, lanes: int, sample_bits: int) -> None:
        """The outputs `shift` and `samples` follow `taken` and `beat`, with a latency of one."""
        self._sample_bits = sample_bits
        width = lanes * sample_bits
        super().__init__(
            {"taken": In(1), "beat": In(width), "shift": Out(1), "samples": Out(width)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        samples = []
        for sample in split(self.beat, self._sample_bits):
            sign = sample[-1]
            magnitude = sample[:-1] ^ sign.replicate(len(sample) - 1)  # It is q, or -q - 1.
            samples.append(Cat(magnitude, sign))
        m.d.comb += [
            self.shift.eq(register(m, "was_taken", self.taken)),
            self.samples.eq(register(m, "held", Cat(samples))),
        ]
        return m
