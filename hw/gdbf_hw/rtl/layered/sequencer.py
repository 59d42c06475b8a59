"""The passes of a layered core.

The slices go round the pipeline all the time, in step with the rings. A state machine says for
which of them the nodes' decisions count, and then waits in DRAIN until the early stop has seen the
new syndrome:

    An exchange:  IDLE -> EXCHANGE -> DRAIN -> IDLE
    A pass:       IDLE -> FLIP -> DRAIN -> IDLE

An exchange counts its clocks in the pipeline's first stage, because it must read the new frame. A
pass counts them in the stage DECIDE, because the slices before that stage are already on their way.
"""

from amaranth.hdl import Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.logic import Staged, counter, register, running_state, strobes
from gdbf_hw.rtl.parts import Part
from gdbf_hw.rtl.turns.memory import ram_control, store_control
from gdbf_model.cores.layered import LayeredPipeline
from gdbf_model.cores.layered import LayeredStage as Stage


def controls(layers: int) -> dict[str, wiring.Signature]:
    """Return the signatures of the sequencer's outputs, by the block that obeys each.

    `deciding_next` comes a clock early, with the `address` of its slice, for the table of shortened
    bits.
    """
    address = Out(range(layers))
    return {
        "store": store_control(layers),
        "samples_ram": ram_control(layers),
        "states_ram": ram_control(layers),
        "nodes": strobes("loading", "deciding", "deciding_next", "clearing", address=address),
        "schedule": strobes("restart", "next_pass", "exchanging"),
    }


class _Passes:
    """The exchange or the pass that is running, and what each stage knows of it."""

    def __init__(self, m: Module, layers: int) -> None:
        self.exchange = Signal(name="exchange")
        self.flipping = Signal(name="flipping")
        _, self.last = counter(m, "clock", layers, self.exchange | self.flipping)
        self.exchanging = Staged(m, "exchange", self.exchange)
        self.exchange_ends = Staged(m, "exchange_ends", self.exchange & self.last)
        last_decision = self.exchange_ends[Stage.DECIDE] | (self.flipping & self.last)
        self.ends = Staged(m, "ends", last_decision)
        """The last slice of either, indexed by the stages since DECIDE."""


class Sequencer(Part):
    """Sequencer: runs a pass after `step`, or an exchange after `start` or `finished`.

    The slices go round the pipeline all the time, as the rings do. A pass is only the clocks in
    which their flips count, so it begins at whichever slice is due. An exchange begins at a fixed
    one: it unloads the old frame, and flips the new one's ones into the empty rings.
    """

    clocked = True
    has_reset = True

    def __init__(self, pipeline: LayeredPipeline) -> None:
        """Ports:
            start, step, finished, idle: the handshake with the stream layer.
            The orders for the other blocks, which `controls` lists.

        Latency: the pipeline's `step_cycles` for a pass, and its `exchange_cycles` for an exchange.
        """
        self._pipeline = pipeline
        ports = {"start": In(1), "step": In(1), "finished": In(1), "idle": Out(1)}
        for name, signature in controls(pipeline.fold).items():
            ports[name] = Out(signature)
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        passes = _Passes(m, self._pipeline.fold)
        address = Staged(m, "slice", self._run_passes(m, passes), reset=False)

        deciding = Signal()
        pass_goes_on = passes.flipping & ~passes.last
        deciding_next = self.step | pass_goes_on | passes.exchanging[Stage.DECIDE - 1]
        m.d.comb += self.nodes.deciding_next.eq(deciding_next)
        m.d.sync += deciding.eq(self.nodes.deciding_next)

        self._drive_store(m, passes, address)
        self._drive_rams(m, passes, address, deciding)
        m.d.comb += [
            self.nodes.loading.eq(passes.exchanging[Stage.COUNT]),
            self.nodes.deciding.eq(deciding),
            self.nodes.clearing.eq(passes.exchanging[Stage.UPDATE]),
            self.nodes.address.eq(address[Stage.DECIDE - 1]),
        ]
        m.d.comb += [
            self.schedule.restart.eq(passes.exchange_ends[Stage.DECIDE + 1]),
            self.schedule.next_pass.eq(passes.ends[1]),
            self.schedule.exchanging.eq(passes.exchanging[Stage.SCORE - 1]),
        ]
        return m

    def _run_passes(self, m: Module, passes: _Passes) -> Signal:
        """Add the state machine. Return the number of the slice in the first stage."""
        layers = self._pipeline.fold
        done = passes.ends[Stage.TESTED - Stage.DECIDE]
        number = Signal(range(layers), name="slice", reset_less=True)
        m.d.sync += number.eq(Mux(number == layers - 1, 0, number + 1))
        with m.FSM(name="pass"):
            with m.State("IDLE"):
                m.d.comb += self.idle.eq(1)
                with m.If(self.step):
                    m.next = "FLIP"
                with m.Elif(self.start | self.finished):
                    m.d.sync += number.eq(self._pipeline.first_slice)
                    m.next = "EXCHANGE"
            running_state(m, "EXCHANGE", passes.exchange, until=passes.last, then="DRAIN")
            running_state(m, "FLIP", passes.flipping, until=passes.last, then="DRAIN")
            with m.State("DRAIN"), m.If(done):
                m.next = "IDLE"
        return number

    def _drive_store(self, m: Module, passes: _Passes, address: Staged) -> None:
        """Read the new frame in an exchange, and write the old one's result if there is one."""
        store = self.store
        unloads = register(m, "unloads", self.finished, self.idle)
        m.d.comb += [
            store.read_address.eq(address[Stage.READ]),
            store.write.eq(register(m, "unloading", passes.exchanging[Stage.COUNT] & unloads)),
            store.write_address.eq(address[Stage.SCORE]),
            store.unloaded.eq(passes.exchange_ends[self._pipeline.unloaded] & unloads),
        ]

    def _drive_rams(self, m: Module, passes: _Passes, address: Staged, deciding: Value) -> None:
        m.d.comb += [
            self.samples_ram.read_address.eq(address[Stage.READ]),
            self.samples_ram.write.eq(passes.exchanging[Stage.COUNT]),
            self.samples_ram.write_address.eq(address[Stage.COUNT]),
            self.states_ram.read_address.eq(address[Stage.READ]),
            self.states_ram.write.eq(register(m, "updating", deciding)),
            self.states_ram.write_address.eq(address[Stage.UPDATE]),
        ]
