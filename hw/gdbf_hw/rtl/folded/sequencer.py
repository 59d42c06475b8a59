"""The passes of a folded core, as strobes for each stage of its pipeline."""

from amaranth.hdl import Const, Module, Signal, Value
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.logic import counter, named, register
from gdbf_hw.rtl.parts import Part
from gdbf_model.cycle.folding import Folding

STROBES = (
    "pending",
    "fresh",
    "exchanging",
    "keep_samples",
    "rotate",
    "scoring_next",
    "scoring",
    "keep_state",
    "unloaded",
    "unloading",
    "first_score",
    "choosing_next",
    "choosing",
    "keep_flags",
    "clear",
    "merge",
)
ADDRESSES = ("address_0", "address_1", "address_2", "address_3", "choice_address", "flag_address")


class _Stages:
    """A signal of stage 0, as later stages see it."""

    def __init__(self, m: Module, name: str, value: Value, reset: bool = True) -> None:
        self._m, self._name, self._reset = m, name, reset
        self._line = [named(m, f"{name}_in_0", value)]

    def __getitem__(self, stage: int) -> Value:
        while len(self._line) <= stage:
            name = f"{self._name}_in_{len(self._line)}"
            self._line.append(Signal.like(self._line[0], name=name, reset_less=not self._reset))
            self._m.d.sync += self._line[-1].eq(self._line[-2])
        return self._line[stage]


class Sequencer(Part):
    """Sequencer: runs an iteration after `step`, or an exchange after `start` or `finished`.

    An exchange is one pass that unloads the old frame and finds the syndrome of the new one. An
    iteration is one pass, or with delta > 0 a pass that searches and one that chooses. With
    delta = 0, only the flags from the address of the last `rise` on are `pending` in the next pass.
    It is `idle` again once the early stop has seen the new syndrome.
    """

    clocked = has_reset = True

    def __init__(self, folding: Folding, two_passes: bool) -> None:
        self._folding, self._two_passes = folding, two_passes
        ports = dict.fromkeys(("start", "step", "finished"), In(1))
        ports |= {} if two_passes else {"rise": In(1)}
        ports |= dict.fromkeys(("idle", *STROBES), Out(1))
        super().__init__(ports | dict.fromkeys(ADDRESSES, Out(range(folding.fold))))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bits = self._folding.score_bits
        choice = 4 if self._two_passes else 4 + bits
        swap = Signal()
        search = Signal()
        choose = Signal()
        count, last = counter(m, "address", self._folding.fold, swap | search | choose)
        address = _Stages(m, "address", count, reset=False)
        swapping, choosing = _Stages(m, "swap", swap), _Stages(m, "choose", choose)
        swap_ends = _Stages(m, "swap_ends", swap & last)
        choice_ends = _Stages(m, "choice_ends", choose & last)
        scoring = _Stages(m, "score", search | choose) if self._two_passes else choosing
        # The last rotation of a pass that changes the syndrome waits for the changes.
        turning = _Stages(m, "turn", search | (swap | choose) & ~last)

        exchange = named(m, "exchange", self.start | self.finished)
        running = Signal()
        begin_choice = self.step
        if self._two_passes:
            m.d.sync += search.eq(self.step | search & ~last)
            begin_choice = _Stages(m, "search_ends", search & last)[bits]
        else:
            m.d.comb += search.eq(0)
        done = named(m, "done", swap_ends[6] | choice_ends[choice + 4])
        m.d.sync += [
            swap.eq(exchange | swap & ~last),
            choose.eq(begin_choice | choose & ~last),
            running.eq(exchange | self.step | running & ~done),
        ]
        exchanging = register(m, "is_exchange", ~self.step, self.idle)
        unloads = register(m, "unloads", self.finished, self.idle)

        first_choice = choosing[choice] & ~choosing[choice + 1]
        pending = Const(1)
        if not self._two_passes:
            first_choice = named(m, "new_best", self.rise & choosing[choice])
            last_rise = register(m, "last_rise", address[choice], first_choice)
            pending = register(
                m, "from_last_rise", count >= register(m, "pending_from", last_rise, done)
            )
        first_swap = register(m, "first_swap", swapping[1] & ~swapping[2])
        merge = register(m, "merging", swap_ends[3] | choice_ends[choice + 1])
        first_score = _Stages(m, "first", self.step)[5]
        outputs = {
            "idle": ~running,
            "pending": pending,
            "fresh": register(m, "is_fresh", exchanging, done),
            "exchanging": exchanging,
            "keep_samples": swapping[2],
            "rotate": register(m, "rotating", turning[1] | swap_ends[3] | choice_ends[choice + 1]),
            "scoring_next": scoring[2],
            "scoring": scoring[3],
            "keep_state": choosing[3],
            "unloaded": swap_ends[2] & unloads,
            "unloading": register(m, "unloading_now", swapping[2] & unloads),
            "first_score": first_score,
            "choosing_next": choosing[choice - 1],
            "choosing": choosing[choice],
            "keep_flags": choosing[choice + 1],
            "clear": first_choice | first_swap,
            "merge": merge,
        }
        stages = (0, 1, 2, 3, choice - 1, choice + 1)
        outputs |= {name: address[stage] for name, stage in zip(ADDRESSES, stages, strict=True)}
        m.d.comb += [getattr(self, name).eq(value) for name, value in outputs.items()]
        return m
