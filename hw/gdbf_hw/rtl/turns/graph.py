"""What the folded and the layered core wire alike: nodes to rings, and RAMs to a sequencer."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from amaranth.hdl import Cat, Module, Signal, Value
from amaranth.lib.wiring import PureInterface, Signature

from gdbf_hw.rtl.logic import split
from gdbf_hw.rtl.parts import Library, Part
from gdbf_hw.rtl.terms import mode_of
from gdbf_hw.rtl.turns.memory import Ram
from gdbf_hw.rtl.turns.nodes import Shortening, state_bits
from gdbf_hw.rtl.turns.rings import EarlyStop, chunk_count
from gdbf_model import Design
from gdbf_model.cores.folding import folding_of
from gdbf_model.rules.scores import CoreScores


class _RingEdge(NamedTuple):
    """A wire between a node and the place of a ring at which that node meets its check."""

    node: int
    tap: int


class TurnTakingGraph:
    """The decoder between the frame stores. Each core's `Graph` builds on this class.

    The instance `node_b_p` is node p of block column b. Lists go by node, in that order.
    """

    def __init__(
        self,
        m: Module,
        core: PureInterface,
        design: Design,
        library: Library,
        scores: CoreScores,
        controls: Mapping[str, Signature],
    ) -> None:
        """`controls` has the signature of the sequencer's orders for each block."""
        self._core = core
        self._design = design
        self._library = library
        self._place = partial(library.place, m)
        self._folding = folding_of(design)
        self._scores = scores
        self._nodes = [
            (column, p)
            for column in range(self._folding.columns)
            for p in range(self._folding.nodes)
        ]
        self._controls = {
            name: signature.create(path=(name,)) for name, signature in controls.items()
        }

        self.store = self._controls["store"]
        """The sequencer's orders for the frame stores."""
        self.samples = Signal(len(self._nodes) * self._scores.sample_bits, name="samples")
        """A slice of the input store, a clock after its read address."""
        self.bits = self._per_node("x", 1)
        """The decisions on that slice, another clock later."""
        self.disagrees: list[Value] = []
        """Whether each of those decisions differs from its sample's sign."""

    def _per_node(self, name: str, width: int) -> list[Signal]:
        """Return a new signal for each node."""
        return [Signal(width, name=f"{name}_{column}_{p}") for column, p in self._nodes]

    def _signs(self) -> list[Value]:
        """Return the signs of the samples that come from the input store."""
        return [sample[-1] for sample in split(self.samples, self._scores.sample_bits)]

    def _place_sequencer(self, make: Callable[[], Part], **nets: Value) -> None:
        """Place the sequencer. `nets` are for any ports that only one core's sequencer has."""
        core = self._core
        self._place(
            "sequencer",
            "sequencer",
            make,
            start=core.start,
            step=core.step,
            finished=core.finished,
            idle=core.idle,
            **self._controls,
            **nets,
        )

    def _place_ram(self, name: str, word: Value) -> Value:
        """Place a RAM in which the sequencer stores `word`. Return what it reads."""
        control = self._controls[f"{name}_ram"]
        stored = Signal(len(word), name=f"stored_{name}")
        self._place(
            f"{name}_ram",
            f"memory_{name}",
            partial(Ram, len(word), self._design.fold),
            write=control.write,
            write_address=control.write_address,
            read_address=control.read_address,
            word=word,
            stored=stored,
        )
        return stored

    def _place_samples_ram(self) -> list[Value]:
        """Return each node's sample.

        A buffered core copies the samples to a RAM, which frees its store for the next frame.
        """
        samples = self.samples
        if self._design.buffered:
            samples = self._place_ram("samples", samples)
        return split(samples, self._scores.sample_bits)

    def _place_states_ram(self, states: Sequence[Value]) -> list[Value]:
        """Place the RAM for the nodes' new `states`. Return the state that each node reads."""
        return split(self._place_ram("states", Cat(states)), state_bits(self._scores))

    def _place_rings(
        self,
        ring: Callable[..., Part],
        flips: Sequence[Value],
        turned: int = 0,
        **nets: Value | list[Value],
    ) -> list[Value]:
        """Place a ring for each block row, and the early stop. Return each node's checks.

        `ring` is the core's class of ring, and `nets` are for the ports that only that class has. A
        list among them has a net for each ring.
        A target syndrome is loaded as if it had already `turned` by so many slices.
        """
        z = self._folding.circulants.z
        targeted = self._design.syndrome_input
        checks_by_node: list[list[Value]] = [[] for _ in self._nodes]
        chunks = []
        for row, edges in enumerate(self._edges_by_row()):
            unsatisfied = Signal(max(len(edges), 1), name=f"unsatisfied_{row}")
            any_unsatisfied = Signal(chunk_count(z), name=f"any_unsatisfied_{row}")
            own = {port: net[row] if isinstance(net, list) else net for port, net in nets.items()}
            if targeted:
                own["target"] = self._target(row, turned)
            self._place(
                f"checks_{row}",
                f"check_row_{row}",
                partial(ring, z, self._folding.nodes, [edge.tap for edge in edges], targeted),
                start=self._core.start,
                flips=Cat(flips[edge.node] for edge in edges),
                unsatisfied=unsatisfied,
                any_unsatisfied=any_unsatisfied,
                **own,
            )
            chunks.append(any_unsatisfied)
            for index, edge in enumerate(edges):
                checks_by_node[edge.node].append(unsatisfied[index])

        self._place(
            "early_stop",
            "early_stop",
            partial(EarlyStop, len(Cat(chunks))),
            pieces=Cat(chunks),
            unsatisfied=self._core.unsatisfied,
        )
        return [Cat(checks) for checks in checks_by_node]

    def _edges_by_row(self) -> list[list[_RingEdge]]:
        """Return the edges of each block row. A circulant has one for each node of its column."""
        circulants = self._folding.circulants
        stride = self._folding.nodes
        edges: list[list[_RingEdge]] = [[] for _ in range(circulants.shape[0])]
        for row, column, shift in circulants.blocks:
            for p in range(stride):
                tap = (p - shift) % circulants.z
                edges[row].append(_RingEdge(node=column * stride + p, tap=tap))
        return edges

    def _target(self, row: int, turned: int) -> Value:
        """Return a block row's share of the target syndrome, turned by so many slices."""
        circulants = self._folding.circulants
        z = circulants.z
        checks = circulants.checks[row * z : (row + 1) * z].tolist()
        offset = turned * self._folding.nodes
        return Cat(self._core.target[checks[(i + offset) % z]] for i in range(z))

    def _place_nodes(
        self, node: Callable[..., Part], per_node: Mapping[str, Any], **shared: Value
    ) -> None:
        """Place the variable nodes, of the class `node`.

        By port, `per_node` has a net for each node, and `shared` has one net for them all.
        """
        for index, (column, p) in enumerate(self._nodes):
            nets = {port: of_port[index] for port, of_port in per_node.items()}
            weight = len(nets["unsatisfied"])
            self._place(
                f"node_{column}_{p}",
                f"node_w{weight}",
                partial(node, self._scores, weight),
                x=self.bits[index],
                mode=mode_of(self._core),
                **shared,
                **nets,
            )

    def _unless_shortened(
        self, name: str, valid: Value, address: Value, otherwise: Any
    ) -> list[Any]:
        """Return a strobe for each node that stays low while the node serves a shortened bit.

        The strobe comes a clock after `valid` and the slice's `address`. A node that never meets a
        shortened bit gets `otherwise`.
        """
        shortened_slices = self._shortened_slices()
        affected = sorted(shortened_slices)
        strobes = [otherwise] * len(self._nodes)
        if not affected:
            return strobes

        free = Signal(len(affected), name=f"free_{name}")
        all_free = (1 << len(affected)) - 1
        table = [all_free] * self._design.fold
        for position, node in enumerate(affected):
            strobes[node] = free[position]
            for number in shortened_slices[node]:
                table[number] &= ~(1 << position)
        self._place(
            f"shortening_{name}",
            "sequencer_shortening",
            partial(Shortening, table, len(affected)),
            valid=valid,
            address=address,
            free=free,
        )
        return strobes

    def _shortened_slices(self) -> dict[int, list[int]]:
        """Return, for each node that serves any shortened bit, the slices in which it does."""
        stride = self._folding.nodes
        slices: dict[int, list[int]] = {}
        for bit in self._design.shortened:
            column, place = divmod(bit, self._folding.circulants.z)
            number, p = divmod(place, stride)
            slices.setdefault(column * stride + p, []).append(number)
        return slices
