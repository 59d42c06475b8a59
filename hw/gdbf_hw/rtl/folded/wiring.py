"""What the folded and the layered core wire alike: nodes to rings, and RAMs to a sequencer."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from amaranth.hdl import Cat, Module, Signal, Value
from amaranth.lib.wiring import PureInterface, Signature

from gdbf_hw.rtl.folded.memory import place_ram
from gdbf_hw.rtl.folded.nodes import Shortening
from gdbf_hw.rtl.folded.rings import EarlyStop, pieces
from gdbf_hw.rtl.parts import Library, Part
from gdbf_hw.rtl.terms import mode_of
from gdbf_model import Design
from gdbf_model.cores.folding import folding_of
from gdbf_model.rules.scores import CoreScores


class Wiring:
    """The decoder between the frame stores, which it drives through `store`.

    With P nodes in a block column, `node_b_p` serves the code bits b * Z + t * P + p, each when the
    RAMs give word t. It takes its sample from `samples` a clock after the read address, and shows
    its decision in `bits` and its `disagrees` a clock after that.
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
        self._core, self._design, self._place = core, design, partial(library.place, m)
        self._folding, self._scores = folding_of(design), scores
        columns, stride = self._folding.columns, self._folding.nodes
        self._nodes = [(b, p) for b in range(columns) for p in range(stride)]
        self._controls = {name: it.create(path=(name,)) for name, it in controls.items()}
        self.store = self._controls["store"]
        self.samples = Signal(len(self._nodes) * self._scores.sample_bits, name="samples")
        self.bits, self.disagrees = self._per_node("x", 1), list[Value]()

    def _per_node(self, name: str, width: int) -> list[Signal]:
        return [Signal(width, name=f"{name}_{b}_{p}") for b, p in self._nodes]

    def _ram(self, name: str, word: Value) -> Value:
        return place_ram(self._place, name, word, self._controls[f"{name}_ram"], self._design.fold)

    def _sequencer(self, make: Callable[[], Part], **links: Value) -> None:
        links |= {name: getattr(self._core, name) for name in ("start", "step", "finished", "idle")}
        self._place("sequencer", "sequencer", make, **links, **self._controls)

    def _rings(
        self, ring: Callable[..., Part], flips: Sequence[Value], turned: int = 0, **links: Value
    ) -> list[Value]:
        """Place a ring for each block row. Gives each node's unsatisfied checks.

        A target syndrome is loaded as if it had `turned` by so many slices.
        """
        found, stride, core = self._folding.circulants, self._folding.nodes, self._core
        z, targeted = found.z, self._design.syndrome_input
        edges: list[list[tuple[int, int]]] = [[] for _ in range(found.shape[0])]
        for row, column, shift in found.blocks:
            edges[row] += [(column * stride + p, (p - shift) % z) for p in range(stride)]
        unsatisfied: list[list[Value]] = [[] for _ in self._nodes]
        chunks = [Signal(pieces(z), name=f"any_unsatisfied_{row}") for row in range(len(edges))]
        for row, own in enumerate(edges):
            taps = Signal(len(own) or 1, name=f"unsatisfied_{row}")
            links |= {"start": core.start, "unsatisfied": taps, "any_unsatisfied": chunks[row]}
            links["flips"] = Cat(flips[node] for node, _ in own)
            if targeted:
                checks = found.checks[row * z : (row + 1) * z].tolist()
                links["target"] = Cat(
                    core.target[checks[(i + turned * stride) % z]] for i in range(z)
                )
            make = partial(ring, z, stride, [tap for _, tap in own], targeted)
            self._place(f"checks_{row}", f"check_row_{row}", make, **links)
            for edge, (node, _) in enumerate(own):
                unsatisfied[node].append(taps[edge])
        make = partial(EarlyStop, len(Cat(chunks)))
        self._place(
            "early_stop", "early_stop", make, pieces=Cat(chunks), unsatisfied=core.unsatisfied
        )
        return list(map(Cat, unsatisfied))

    def _variable_nodes(
        self, node: Callable[..., Part], columns: Mapping[str, Any], **shared: Value
    ) -> None:
        """Place the nodes. Each of `columns` has a net for every one."""
        shared["mode"] = mode_of(self._core)
        for i, (b, p) in enumerate(self._nodes):
            weight, own = len(columns["unsatisfied"][i]), {it: columns[it][i] for it in columns}
            make = partial(node, self._scores, weight)
            self._place(f"node_{b}_{p}", f"node_w{weight}", make, x=self.bits[i], **shared, **own)

    def _sent(self, name: str, valid: Value, address: Value, otherwise: Any) -> list[Any]:
        """By node, a clock after `valid`, that its bit is sent; or `otherwise` if all are."""
        stride, z = self._folding.nodes, self._folding.circulants.z
        known = [
            (bit // z * stride + bit % stride, bit % z // stride) for bit in self._design.shortened
        ]
        nodes = {node: index for index, node in enumerate(sorted({node for node, _ in known}))}
        table = [(1 << len(nodes)) - 1] * self._design.fold
        for node, step in known:
            table[step] &= ~(1 << nodes[node])
        free = Signal(len(nodes) or 1, name=f"free_{name}")
        if nodes:
            links = {"valid": valid, "address": address, "free": free}
            make = partial(Shortening, table, len(nodes))
            self._place(f"shortening_{name}", "sequencer_shortening", make, **links)
        return [free[nodes[i]] if i in nodes else otherwise for i in range(len(self._nodes))]
