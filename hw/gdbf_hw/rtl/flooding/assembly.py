"""The flooding core within the stream layer.

A frame shifts into the input buffer, and a result out of the output buffer. The nodes of a buffered
core copy their samples as a frame starts. Those of an unbuffered one read the input buffer.
"""

from functools import partial

from amaranth.hdl import Cat, Module, Signal, Value
from amaranth.lib.wiring import PureInterface

from gdbf_hw.rtl.flooding.nodes import VariableNode
from gdbf_hw.rtl.flooding.schedule import Scheduler
from gdbf_hw.rtl.flooding.scores import FloodingCoreScores
from gdbf_hw.rtl.flooding.sequencer import Intake, Relay, Sequencer
from gdbf_hw.rtl.flooding.syndrome import GROUP_CHECKS, CheckGroup, Weigher, weighing_clocks
from gdbf_hw.rtl.parts import Library
from gdbf_hw.rtl.per_bit import frames
from gdbf_hw.rtl.per_bit.checks import place_checks, place_early_stop
from gdbf_hw.rtl.per_bit.layout import GROUP_SIZES, lut_inputs_of, nearby_order
from gdbf_hw.rtl.terms import mode_of
from gdbf_model import Design

DESCRIPTION = """\
Flooding bit-flipping decoder with momentum, between AXI4-Streams.

Every bit has a node of its own, and an iteration takes one clock. Code bit i is `node_i` with the
decision `x_i`, and row j of H is `check_j` with `syndrome_j`. In each iteration, all bits flip that
have an unsatisfied check, and an energy of at most the threshold that `scheduler` sets.
"""


def assemble(m: Module, core: PureInterface, design: Design, library: Library) -> None:
    """Add the flooding core to `m`, with its parts placed by `library`."""
    _Assembly(m, core, design, library).place_all()


class _Assembly:
    """The nets that the parts of a flooding core share, and the steps that place those parts."""

    def __init__(self, m: Module, core: PureInterface, design: Design, library: Library) -> None:
        self._m = m
        self._core = core
        self._design = design
        self._library = library
        self._place = partial(library.place, m)
        self._scores = FloodingCoreScores(design)
        self._lut_inputs = lut_inputs_of(design)
        self._order = nearby_order(design, self._lut_inputs)

        bits = range(design.code.n)
        self._bits = [Signal(name=f"x_{i}") for i in bits]
        self._results = self._bits
        if self._scores.has_restarts:
            self._results = [Signal(name=f"result_{i}") for i in bits]
        self._disagrees = {i: Signal(name=f"disagrees_{i}") for i in self._order}
        self._some = Signal(name="some_unsatisfied")
        self._weight = Signal(range(design.code.m + 1), name="syndrome_weight")
        self._target_load = Signal(name="target_load")
        self._unload = Signal(name="unload")

    def place_all(self) -> None:
        m = self._m
        core = self._core
        orders = self._place_orders()
        samples = self._place_way_in()
        syndrome = self._place_checks()
        self._place_syndrome_sums(list(syndrome.values()))
        self._place_nodes(orders, samples, syndrome)

        design = self._design
        library = self._library
        frames.place_output_buffer(m, core, design, library, load=self._unload, bits=self._results)
        if design.count_corrected:
            disagrees = list(self._disagrees.values())
            frames.place_tally(m, core, library, load=self._unload, disagrees=disagrees)

    def _place_orders(self) -> dict[str, Value]:
        """Place the scheduler and the sequencer. Return the orders, a clock before their time."""
        core = self._core
        orders = {name: Signal(name=name) for name in ("run", "keep", "remedy", "restart")}
        orders["allowance"] = Signal(self._scores.allowance_bits, name="allowance")
        orders |= {"load": core.start, "mode": mode_of(core)}
        make = partial(Scheduler, self._scores)
        self._place(
            "scheduler", "random_schedule", make, start=core.start, weight=self._weight, **orders
        )
        self._place(
            "sequencer",
            "sequencer",
            Sequencer,
            start=core.start,
            finished=core.finished,
            ahead=core.ahead,
            idle=core.idle,
            unsatisfied=core.unsatisfied,
            some=self._some,
            target_load=self._target_load,
            unload=self._unload,
            valid=core.words.valid,
            **orders,
        )
        return orders

    def _place_way_in(self) -> dict[int, Value]:
        """Place the intake and the input buffer. Return the samples by code bit."""
        core = self._core
        design = self._design
        shift = Signal(name="shift_in")
        beat = Signal(len(core.beat), name="samples_in")
        make = partial(Intake, design.lanes, design.widest_sample)
        self._place(
            "intake", "io_intake", make, taken=core.taken, beat=core.beat, shift=shift, samples=beat
        )
        self._m.d.comb += [core.room.eq(1), core.loaded.eq(1)]
        samples = frames.place_input_buffer(self._m, design, self._library, shift=shift, beat=beat)
        return dict(zip(design.framing.sent.tolist(), samples, strict=True))

    def _place_checks(self) -> dict[int, Signal]:
        m = self._m
        design = self._design
        target = []
        if design.syndrome_input:
            load = self._target_load
            target = list(frames.target_in_use(m, self._core, design, self._library, load=load))
        return place_checks(
            m,
            design,
            self._library,
            order=self._order,
            lut_inputs=self._lut_inputs,
            bits=self._bits,
            target=target,
            decoding=self._core.busy,
        )

    def _place_syndrome_sums(self, checks: list[Signal]) -> None:
        """Place the groups of checks, the early stop, and any weigher."""
        scores = self._scores
        groups = [checks[i : i + GROUP_CHECKS] for i in range(0, len(checks), GROUP_CHECKS)]
        somes = []
        counts = {}
        for k, group in enumerate(groups):
            somes.append(Signal(name=f"some_{k}"))
            many = Signal(range(len(group) + 1), name=f"many_{k}")
            counts[many.name] = many
            make_group = partial(CheckGroup, len(group), weighed=scores.has_post)
            kind = f"early_group_{len(group)}"
            self._place(f"group_{k}", kind, make_group, checks=Cat(group), some=somes[k], many=many)

        place_early_stop(self._m, self._library, somes, self._lut_inputs, self._some)
        if scores.has_post and groups:
            sizes = [len(group) for group in groups]
            make = partial(Weigher, sizes, scores.checks, weighing_clocks(scores.modes[0].post))
            self._place("weigher", "early_weigher", make, weight=self._weight, **counts)

    def _place_nodes(
        self, orders: dict[str, Value], samples: dict[int, Value], syndrome: dict[int, Signal]
    ) -> None:
        """Place the nodes, with a relay for each group of neighbours."""
        design = self._design
        make = partial(
            VariableNode, self._scores, holds_sample=design.buffered, counted=design.count_corrected
        )
        size = GROUP_SIZES[self._lut_inputs]
        for number, start in enumerate(range(0, len(self._order), size)):
            relayed = self._place_relay(number, orders)
            for bit in self._order[start : start + size]:
                checks = [syndrome[row] for row in design.code.neighbours[bit]]
                self._place(
                    f"node_{bit}",
                    f"node_w{len(checks)}",
                    partial(make, len(checks)),
                    sample=samples[bit],
                    unsatisfied=Cat(checks),
                    x=self._bits[bit],
                    result=self._results[bit],
                    disagrees=self._disagrees[bit],
                    **relayed,
                )

    def _place_relay(self, number: int, orders: dict[str, Value]) -> dict[str, Signal]:
        """Place one group's relay, and return the orders that come out of it."""
        widths = self._scores.orders()
        relayed = {name: Signal(width, name=f"{name}_{number}") for name, width in widths.items()}
        early = {f"next_{name}": orders[name] for name in widths}
        make = partial(Relay, widths)
        self._place(f"relay_{number}", "sequencer_relay", make, **early, **relayed)
        return relayed
