"""The passes of a layered core."""

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.folded.memory import ram_control
from gdbf_hw.rtl.folded.sequencer import store_control
from gdbf_hw.rtl.logic import Staged, counter, register, strobes
from gdbf_hw.rtl.parts import Part
from gdbf_model.cores.layered import LayeredPipeline
from gdbf_model.cores.layered import LayeredStage as Stage


def controls(layers: int) -> dict[str, wiring.Signature]:
    """The sequencer's outputs, by the block that obeys them."""
    return {
        "store": store_control(layers),
        **dict.fromkeys(("samples_ram", "states_ram"), ram_control(layers)),
        "nodes": strobes(
            "loading", "deciding", "deciding_next", "clearing", address=Out(range(layers))
        ),
        "schedule": strobes("restart", "next_pass", "exchanging"),
    }


class Sequencer(Part):
    """Sequencer: runs a pass after `step`, or an exchange after `start` or `finished`.

    The slices go round the pipeline all the time, as the rings do. A pass is only the clocks in
    which their flips count, so it begins at whichever slice is due. An exchange begins at a fixed
    one: it unloads the old frame, and flips the new one's ones into the empty rings.
    """

    clocked = has_reset = True

    def __init__(self, pipeline: LayeredPipeline) -> None:
        self._pipeline = pipeline
        ports = dict.fromkeys(("start", "step", "finished"), In(1)) | {"idle": Out(1)}
        super().__init__(ports | {name: Out(it) for name, it in controls(pipeline.fold).items()})

    def elaborate(self, platform: object) -> Module:
        m, layers, decide = Module(), self._pipeline.fold, Stage.DECIDE
        exchange, flipping = Signal(name="exchange"), Signal(name="flipping")
        _, last = counter(m, "clock", layers, exchange | flipping)
        exchanging = Staged(m, "exchange", exchange)
        exchange_ends = Staged(m, "exchange_ends", exchange & last)
        ends = Staged(m, "ends", exchange_ends[decide] | flipping & last)
        done = ends[Stage.TESTED - decide]
        slice_ = Signal(range(layers), name="slice", reset_less=True)
        m.d.sync += slice_.eq(Mux(slice_ == layers - 1, 0, slice_ + 1))
        with m.FSM(name="pass"):
            with m.State("IDLE"):
                m.d.comb += self.idle.eq(1)
                with m.If(self.step):
                    m.next = "FLIP"
                with m.Elif(self.start | self.finished):
                    m.d.sync += slice_.eq(self._pipeline.first_slice)
                    m.next = "EXCHANGE"
            # An exchange counts its clocks in the first stage, and a pass in the deciding one.
            for state, running in (("EXCHANGE", exchange), ("FLIP", flipping)):
                with m.State(state):
                    m.d.comb += running.eq(1)
                    with m.If(last):
                        m.next = "DRAIN"
            with m.State("DRAIN"), m.If(done):
                m.next = "IDLE"

        address = Staged(m, "slice", slice_, reset=False)
        deciding = Signal()
        m.d.comb += self.nodes.deciding_next.eq(
            self.step | flipping & ~last | exchanging[decide - 1]
        )
        m.d.sync += deciding.eq(self.nodes.deciding_next)
        unloads = register(m, "unloads", self.finished, self.idle)
        m.d.comb += [
            self.store.read_address.eq(address[Stage.READ]),
            self.store.write.eq(register(m, "unloading", exchanging[Stage.COUNT] & unloads)),
            self.store.write_address.eq(address[Stage.SCORE]),
            self.store.unloaded.eq(exchange_ends[self._pipeline.unloaded] & unloads),
            self.samples_ram.read_address.eq(address[Stage.READ]),
            self.samples_ram.write.eq(exchanging[Stage.COUNT]),
            self.samples_ram.write_address.eq(address[Stage.COUNT]),
            self.states_ram.read_address.eq(address[Stage.READ]),
            self.states_ram.write.eq(register(m, "updating", deciding)),
            self.states_ram.write_address.eq(address[Stage.UPDATE]),
            self.nodes.loading.eq(exchanging[Stage.COUNT]),
            self.nodes.deciding.eq(deciding),
            self.nodes.clearing.eq(exchanging[Stage.UPDATE]),
            self.nodes.address.eq(address[decide - 1]),
            self.schedule.restart.eq(exchange_ends[decide + 1]),
            self.schedule.next_pass.eq(ends[1]),
            self.schedule.exchanging.eq(exchanging[Stage.SCORE - 1]),
        ]
        return m
