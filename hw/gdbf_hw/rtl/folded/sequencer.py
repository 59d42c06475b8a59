"""The passes of a folded core, and what each stage of its pipeline does in them.

A state machine feeds the slices of a pass into the first stage, and then waits in DRAIN until the
early stop has seen the new syndrome:

    An exchange:                  IDLE -> EXCHANGE -> DRAIN -> IDLE
    An iteration with delta = 0:  IDLE -> CHOOSE -> DRAIN -> IDLE
    An iteration with delta > 0:  IDLE -> SEARCH -> SETTLE -> CHOOSE -> DRAIN -> IDLE

The kind of pass and the slice's address travel down the pipeline beside the slice. Every other
block takes its orders from the stage in which it works.

With delta = 0, one pass both searches and chooses. It flags the bits that have the best score so
far, so the flags before the last rise of that score are void. They stay in the RAM, and the next
pass ignores them.
"""

from amaranth.hdl import Const, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.logic import Staged, counter, named, register, running_state, strobes
from gdbf_hw.rtl.parts import Part
from gdbf_hw.rtl.turns.memory import ram_control, store_control
from gdbf_model.cores.folded import AfterChoice, FoldedPipeline, Stage

_LOADING = Stage.FLIP
"""The stage in which an exchange takes the new frame's signs for flags."""


def controls(fold: int) -> dict[str, wiring.Signature]:
    """Return the signatures of the sequencer's outputs, by the block that obeys each.

    A strobe whose name ends in `_next` comes a clock early, with the `address` of its slice, for
    the table of shortened bits.
    """
    address = Out(range(fold))
    return {
        "store": store_control(fold),
        "samples_ram": ram_control(fold),
        "states_ram": ram_control(fold),
        "flags_ram": ram_control(fold),
        "nodes": strobes("pending", "fresh", "scoring", "scoring_next", address=address),
        "choice": strobes(
            "exchanging", "first_score", "choosing", "choosing_next", address=address
        ),
        "rings": strobes("rotate", "merge", "clear"),
    }


class _Passes:
    """The pass that feeds the first stage, and what each later stage knows of it."""

    def __init__(self, m: Module, pipeline: FoldedPipeline) -> None:
        self._choice = pipeline.choice
        self.exchange = Signal(name="exchange")
        self.search = Signal(name="search")
        self.choose = Signal(name="choose")
        running = self.exchange | self.search | self.choose
        self.count, self.last = counter(m, "address", pipeline.fold, running)

        self.address = Staged(m, "address", self.count, reset=False)
        self.exchanging = Staged(m, "exchange", self.exchange)
        self.choosing = Staged(m, "choose", self.choose)
        self.scoring = self.choosing
        if pipeline.searches_first:
            self.scoring = Staged(m, "score", self.search | self.choose)
        self.exchange_ends = Staged(m, "exchange_ends", self.exchange & self.last)
        self._choice_ends = Staged(m, "choice_ends", self.choose & self.last)

    def ended(self, stages: int) -> Value:
        """Return a strobe that comes so many stages after a pass's last slice has set its flags."""
        return self.exchange_ends[_LOADING + stages] | self._choice_ends[self._choice + stages]


class Sequencer(Part):
    """Sequencer: runs an iteration after `step`, or an exchange after `start` or `finished`.

    An exchange is one pass that unloads the old frame and finds the syndrome of the new one. An
    iteration is one pass that chooses bits, and with delta > 0 a pass that searches before it. With
    delta = 0, only the flags from the address of the last `rise` on are pending in the next pass.
    It is `idle` again once the early stop has seen the new syndrome.
    """

    clocked = True
    has_reset = True

    def __init__(self, pipeline: FoldedPipeline) -> None:
        """Ports:
            start, step, finished, idle: the handshake with the stream layer.
            rise: with delta = 0, the finder has found a new best score.
            The orders for the other blocks, which `controls` lists.

        Latency: the pipeline's `step_cycles` for an iteration, and its `exchange_cycles` for an
        exchange.
        """
        self._pipeline = pipeline
        ports = {"start": In(1), "step": In(1), "finished": In(1), "idle": Out(1)}
        if not pipeline.searches_first:
            ports["rise"] = In(1)
        for name, signature in controls(pipeline.fold).items():
            ports[name] = Out(signature)
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        passes = _Passes(m, self._pipeline)
        done = named(m, "done", passes.ended(AfterChoice.TESTED))
        self._run_passes(m, passes, done)

        is_exchange = register(m, "is_exchange", ~self.step, self.idle)
        unloads = register(m, "unloads", self.finished, self.idle)
        first_choice, pending = self._flags_that_count(m, passes, done)
        about_to_load = passes.exchanging[Stage.READ] & ~passes.exchanging[_LOADING]
        first_sign = register(m, "first_sign", about_to_load)

        # The last rotation of a pass that changes the syndrome waits for the changes.
        turns = passes.search | ((passes.exchange | passes.choose) & ~passes.last)
        turning = Staged(m, "turn", turns)[Stage.READ]
        merge_next = named(m, "merge_next", passes.ended(AfterChoice.MERGE - 1))
        stepped = Staged(m, "first", self.step)

        self._drive_store(m, passes, unloads)
        self._drive_rams(m, passes)
        self._drive_nodes(m, passes, pending, fresh=register(m, "is_fresh", is_exchange, done))
        self._drive_choice(m, passes, is_exchange, stepped)
        m.d.comb += [
            self.rings.rotate.eq(register(m, "rotating", turning | merge_next)),
            self.rings.merge.eq(register(m, "merging", merge_next)),
            self.rings.clear.eq(first_choice | first_sign),
        ]
        return m

    def _run_passes(self, m: Module, passes: _Passes, done: Value) -> None:
        """Add the state machine."""
        searches_first = self._pipeline.searches_first
        search_ends = Staged(m, "search_ends", passes.search & passes.last)
        settled = search_ends[self._pipeline.settling]
        with m.FSM(name="pass"):
            with m.State("IDLE"):
                m.d.comb += self.idle.eq(1)
                with m.If(self.step):
                    m.next = "SEARCH" if searches_first else "CHOOSE"
                with m.Elif(self.start | self.finished):
                    m.next = "EXCHANGE"
            running_state(m, "EXCHANGE", passes.exchange, until=passes.last, then="DRAIN")
            running_state(m, "CHOOSE", passes.choose, until=passes.last, then="DRAIN")
            if searches_first:
                running_state(m, "SEARCH", passes.search, until=passes.last, then="SETTLE")
            with m.State("DRAIN"), m.If(done):
                m.next = "IDLE"
            if searches_first:
                with m.State("SETTLE"), m.If(settled):
                    m.next = "CHOOSE"

    def _flags_that_count(self, m: Module, passes: _Passes, done: Value) -> tuple[Value, Value]:
        """Return two strobes that separate the flags that count from the void ones.

        The first is high for a slice that makes all the earlier flags of its pass void. The second
        is high in the next pass, as a flag that counts is read.
        """
        choice = self._pipeline.choice
        first_slice = passes.choosing[choice] & ~passes.choosing[choice + 1]
        if self._pipeline.searches_first:
            return first_slice, Const(1)

        new_best = named(m, "new_best", self.rise & passes.choosing[choice])
        last_rise = register(m, "last_rise", passes.address[choice], new_best)
        pending_from = register(m, "pending_from", last_rise, done)
        return new_best, register(m, "from_last_rise", passes.count >= pending_from)

    def _drive_store(self, m: Module, passes: _Passes, unloads: Value) -> None:
        """Read the new frame, and write the old one's result if this exchange `unloads` one."""
        store = self.store
        m.d.comb += [
            store.read_address.eq(passes.address[Stage.READ]),
            store.write.eq(register(m, "unloading", passes.exchanging[Stage.FLIP] & unloads)),
            store.write_address.eq(passes.address[Stage.SCORE]),
            store.unloaded.eq(passes.exchange_ends[self._pipeline.unloaded] & unloads),
        ]

    def _drive_rams(self, m: Module, passes: _Passes) -> None:
        address = passes.address
        flags_stored = self._pipeline.choice + AfterChoice.STORE
        m.d.comb += [
            self.samples_ram.read_address.eq(address[Stage.READ]),
            self.samples_ram.write.eq(passes.exchanging[_LOADING]),
            self.samples_ram.write_address.eq(address[_LOADING]),
            self.states_ram.read_address.eq(address[Stage.READ]),
            self.states_ram.write.eq(passes.choosing[Stage.SCORE]),
            self.states_ram.write_address.eq(address[Stage.SCORE]),
            self.flags_ram.read_address.eq(address[Stage.FLAGS]),
            self.flags_ram.write.eq(passes.choosing[flags_stored]),
            self.flags_ram.write_address.eq(address[flags_stored]),
        ]

    def _drive_nodes(self, m: Module, passes: _Passes, pending: Value, fresh: Value) -> None:
        m.d.comb += [
            self.nodes.pending.eq(pending),
            self.nodes.fresh.eq(fresh),
            self.nodes.scoring.eq(passes.scoring[Stage.SCORE]),
            self.nodes.scoring_next.eq(passes.scoring[Stage.SCORE - 1]),
            self.nodes.address.eq(passes.address[Stage.SCORE - 1]),
        ]

    def _drive_choice(
        self, m: Module, passes: _Passes, is_exchange: Value, stepped: Staged
    ) -> None:
        """Drive the finder, the flags and their masks."""
        choice = self._pipeline.choice
        m.d.comb += [
            self.choice.exchanging.eq(is_exchange),
            # `step` comes a clock before the first slice enters the pipeline.
            self.choice.first_score.eq(stepped[Stage.SEARCH + 1]),
            self.choice.choosing.eq(passes.choosing[choice]),
            self.choice.choosing_next.eq(passes.choosing[choice - 1]),
            self.choice.address.eq(passes.address[choice - 1]),
        ]
