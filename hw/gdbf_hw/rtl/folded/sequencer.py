"""The passes of a folded core, and what each stage of its pipeline does in them."""

from amaranth.hdl import Const, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.folded.memory import ram_control
from gdbf_hw.rtl.logic import Staged, counter, named, register, strobes
from gdbf_hw.rtl.parts import Part
from gdbf_model.cores.folded import AfterChoice, FoldedPipeline, Stage


def store_control(fold: int) -> wiring.Signature:
    """How an exchange reads a new frame's samples from the store, and writes a result there."""
    return wiring.Signature({**ram_control(fold).members, "unloaded": Out(1)})


def controls(fold: int) -> dict[str, wiring.Signature]:
    """The sequencer's outputs, by the block that obeys them."""
    address = Out(range(fold))
    return {
        "store": store_control(fold),
        **dict.fromkeys(("samples_ram", "states_ram", "flags_ram"), ram_control(fold)),
        "nodes": strobes("pending", "fresh", "scoring", "scoring_next", address=address),
        "choice": strobes(
            "exchanging", "first_score", "choosing", "choosing_next", address=address
        ),
        "rings": strobes("rotate", "merge", "clear"),
    }


class Sequencer(Part):
    """Sequencer: runs an iteration after `step`, or an exchange after `start` or `finished`.

    An exchange is one pass that unloads the old frame and finds the syndrome of the new one. An
    iteration is one pass that chooses bits, and with delta > 0 a pass that searches before it. With
    delta = 0, only the flags from the address of the last `rise` on are pending in the next pass.
    It is `idle` again once the early stop has seen the new syndrome.
    """

    clocked = has_reset = True

    def __init__(self, pipeline: FoldedPipeline) -> None:
        self._pipeline = pipeline
        ports = dict.fromkeys(("start", "step", "finished"), In(1)) | {"idle": Out(1)}
        ports |= {} if pipeline.searches_first else {"rise": In(1)}
        super().__init__(ports | {name: Out(it) for name, it in controls(pipeline.fold).items()})

    def elaborate(self, platform: object) -> Module:
        m, pipeline = Module(), self._pipeline
        choice, loading = pipeline.choice, Stage.FLIP
        exchange, search, choose = (Signal(name=name) for name in ("exchange", "search", "choose"))
        count, last = counter(m, "address", pipeline.fold, exchange | search | choose)
        address = Staged(m, "address", count, reset=False)
        exchanging, choosing = Staged(m, "exchange", exchange), Staged(m, "choose", choose)
        scoring = Staged(m, "score", search | choose) if pipeline.searches_first else choosing
        exchange_ends = Staged(m, "exchange_ends", exchange & last)
        choice_ends = Staged(m, "choice_ends", choose & last)

        def ended(later: int) -> Value:
            """That many stages after the last word of a pass has set its flags."""
            return exchange_ends[loading + later] | choice_ends[choice + later]

        done = named(m, "done", ended(AfterChoice.TESTED))
        settled = Staged(m, "search_ends", search & last)[pipeline.settling]
        with m.FSM(name="pass"):
            with m.State("IDLE"):
                m.d.comb += self.idle.eq(1)
                with m.If(self.step):
                    m.next = "SEARCH" if pipeline.searches_first else "CHOOSE"
                with m.Elif(self.start | self.finished):
                    m.next = "EXCHANGE"
            passes = [("EXCHANGE", exchange, "DRAIN"), ("CHOOSE", choose, "DRAIN")]
            passes += [("SEARCH", search, "SETTLE")] * pipeline.searches_first
            for state, running, following in passes:
                with m.State(state):
                    m.d.comb += running.eq(1)
                    with m.If(last):
                        m.next = following
            with m.State("DRAIN"), m.If(done):
                m.next = "IDLE"
            if pipeline.searches_first:
                with m.State("SETTLE"), m.If(settled):
                    m.next = "CHOOSE"

        is_exchange = register(m, "is_exchange", ~self.step, self.idle)
        unloads = register(m, "unloads", self.finished, self.idle)
        first_choice, pending = choosing[choice] & ~choosing[choice + 1], Const(1)
        if not pipeline.searches_first:
            first_choice = named(m, "new_best", self.rise & choosing[choice])
            last_rise = register(m, "last_rise", address[choice], first_choice)
            pending_from = register(m, "pending_from", last_rise, done)
            pending = register(m, "from_last_rise", count >= pending_from)
        first_sign = register(m, "first_sign", exchanging[Stage.READ] & ~exchanging[loading])
        # The last rotation of a pass that changes the syndrome waits for the changes.
        turning = Staged(m, "turn", search | (exchange | choose) & ~last)[Stage.READ]
        merging = named(m, "merge_next", ended(AfterChoice.MERGE - 1))
        stored = choice + AfterChoice.STORE
        m.d.comb += [
            self.store.read_address.eq(address[Stage.READ]),
            self.store.write.eq(register(m, "unloading", exchanging[Stage.FLIP] & unloads)),
            self.store.write_address.eq(address[Stage.SCORE]),
            self.store.unloaded.eq(exchange_ends[pipeline.unloaded] & unloads),
            self.samples_ram.read_address.eq(address[Stage.READ]),
            self.samples_ram.write.eq(exchanging[loading]),
            self.samples_ram.write_address.eq(address[loading]),
            self.states_ram.read_address.eq(address[Stage.READ]),
            self.states_ram.write.eq(choosing[Stage.SCORE]),
            self.states_ram.write_address.eq(address[Stage.SCORE]),
            self.flags_ram.read_address.eq(address[Stage.FLAGS]),
            self.flags_ram.write.eq(choosing[stored]),
            self.flags_ram.write_address.eq(address[stored]),
            self.nodes.pending.eq(pending),
            self.nodes.fresh.eq(register(m, "is_fresh", is_exchange, done)),
            self.nodes.scoring.eq(scoring[Stage.SCORE]),
            self.nodes.scoring_next.eq(scoring[Stage.SCORE - 1]),
            self.nodes.address.eq(address[Stage.SCORE - 1]),
            self.choice.exchanging.eq(is_exchange),
            # `step` comes a clock before the first word enters the pipeline.
            self.choice.first_score.eq(Staged(m, "first", self.step)[Stage.SEARCH + 1]),
            self.choice.choosing.eq(choosing[choice]),
            self.choice.choosing_next.eq(choosing[choice - 1]),
            self.choice.address.eq(address[choice - 1]),
            self.rings.rotate.eq(register(m, "rotating", turning | merging)),
            self.rings.merge.eq(register(m, "merging", merging)),
            self.rings.clear.eq(first_choice | first_sign),
        ]
        return m
