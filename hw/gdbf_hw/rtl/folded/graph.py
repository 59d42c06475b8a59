"""Wiring a folded core's nodes, RAMs and rings together as the base matrix says."""

from functools import partial
from typing import Any

from amaranth.hdl import Cat, Module, Signal, Value
from amaranth.lib.wiring import PureInterface

from gdbf_hw.rtl.folded.finder import Finder
from gdbf_hw.rtl.folded.memory import place_ram
from gdbf_hw.rtl.folded.nodes import Flags, Shortening, VariableNode, state_bits
from gdbf_hw.rtl.folded.rings import CheckRing, EarlyStop, EnableRing, pieces
from gdbf_hw.rtl.folded.sequencer import Sequencer, controls
from gdbf_hw.rtl.logic import split
from gdbf_hw.rtl.parts import Library
from gdbf_hw.rtl.randomness import Randomness
from gdbf_model import Design
from gdbf_model.cycle.folding import folding_of
from gdbf_model.decoding.scores import Scores


class Graph:
    """Adds the decoder proper to a module. It drives the frame stores through `store`.

    With P nodes in a block column, `node_b_p` serves code bit b * Z + t * P + p in clock t of a
    pass. It takes its sample from `samples` in the FLIP stage, and shows its decision in `bits` and
    its `disagrees` in the SCORE stage.
    """

    def __init__(self, m: Module, core: PureInterface, design: Design, library: Library) -> None:
        self._core, self._design, self._place = core, design, partial(library.place, m)
        self._folding = folding = folding_of(design)
        self._scores = scores = Scores(design)
        self._nodes = [(b, p) for b in range(folding.columns) for p in range(folding.nodes)]
        count = len(self._nodes)
        self._controls = {
            name: it.create(path=(name,)) for name, it in controls(design.fold).items()
        }
        self.store, choice = self._controls["store"], self._controls["choice"]
        self._rise = Signal(name="rise")
        self.samples = Signal(count * scores.sample_bits, name="samples")
        self.bits = self._per_node("x", 1)
        self._states = self._per_node("state", state_bits(scores))
        self.disagrees = [state[0] for state in self._states]
        self._flags = Signal(count, name="flags")

        links = {"start": core.start, "step": core.step, "finished": core.finished}
        links |= {"idle": core.idle, "rise": self._rise, **self._controls}
        self._place("sequencer", "sequencer", partial(Sequencer, folding.pipeline), **links)
        wanted = self._score(self._checks())
        masks = [self._enables()] if design.arithmetic.randomised else []
        if design.shortened:
            masks.append(Cat(self._free("choice", choice.choosing_next, choice.address, 1)))
        self._place(
            "flag_register",
            "finder_flags",
            partial(Flags, count, len(masks)),
            exchanging=choice.exchanging,
            signs=Cat(sample[-1] for sample in split(self.samples, scores.sample_bits)),
            wanted=wanted,
            flags=self._flags,
            **{f"enabled_{index}": mask for index, mask in enumerate(masks)},
        )

    def _per_node(self, name: str, width: int) -> list[Signal]:
        return [Signal(width, name=f"{name}_{b}_{p}") for b, p in self._nodes]

    def _ram(self, name: str, word: Value) -> Value:
        return place_ram(self._place, name, word, self._controls[f"{name}_ram"], self._design.fold)

    def _checks(self) -> list[list[Value]]:
        """Place the rings. Gives each node's `unsatisfied`."""
        found, stride = self._folding.circulants, self._folding.nodes
        z, core, rings = found.z, self._core, self._controls["rings"]
        edges: list[list[tuple[int, int]]] = [[] for _ in range(found.shape[0])]
        for row, column, shift in found.blocks:
            edges[row] += [(column * stride + p, (p - shift) % z) for p in range(stride)]
        unsatisfied: list[list[Value]] = [[] for _ in self._nodes]
        chunks = [Signal(pieces(z), name=f"any_unsatisfied_{row}") for row in range(len(edges))]
        for row, own in enumerate(edges):
            taps = Signal(len(own) or 1, name=f"unsatisfied_{row}")
            links = {"start": core.start, "unsatisfied": taps, "any_unsatisfied": chunks[row]}
            links["flags"] = Cat(self._flags[node] for node, _ in own)
            if self._design.syndrome_input:
                checks = found.checks[row * z : (row + 1) * z].tolist()
                links["target"] = Cat(core.target[check] for check in checks)
            make = partial(CheckRing, z, stride, [tap for _, tap in own], "target" in links)
            self._place(f"checks_{row}", f"check_row_{row}", make, **links, **vars(rings))
            for edge, (node, _) in enumerate(own):
                unsatisfied[node].append(taps[edge])
        make_stop = partial(EarlyStop, len(Cat(chunks)))
        self._place(
            "early_stop", "early_stop", make_stop, pieces=Cat(chunks), unsatisfied=core.unsatisfied
        )
        return unsatisfied

    def _score(self, unsatisfied: list[list[Value]]) -> Value:
        """Place the nodes, their RAMs and the finder. Gives the nodes that are wanted to flip."""
        scores, nodes, count = self._scores, self._controls["nodes"], len(self._nodes)
        flags, states = self._ram("flags", self._flags), self._ram("states", Cat(self._states))
        samples = self.samples
        if self._design.buffered:
            samples = self._ram("samples", samples)
        threshold = Signal(self._folding.pipeline.score_bits, name="threshold")
        found = self._per_node("score", len(threshold))
        wanted = self._per_node("wanted", 1) if scores.delta else Signal(count, name="wanted")
        columns: dict[str, Any] = {
            "flag": flags,
            "scoring": self._free("score", nodes.scoring_next, nodes.address, nodes.scoring),
            "stored": split(states, state_bits(scores)),
            "sample": split(samples, scores.sample_bits),
            "unsatisfied": [Cat(checks) for checks in unsatisfied],
            "state": self._states,
            "x": self.bits,
            "score": found,
            "wanted": wanted,
        }
        shared = {"pending": nodes.pending, "fresh": nodes.fresh, "threshold": threshold}
        for i, (b, p) in enumerate(self._nodes):
            weight, own = len(unsatisfied[i]), {port: nets[i] for port, nets in columns.items()}
            make = partial(VariableNode, scores, weight)
            self._place(f"node_{b}_{p}", f"node_w{weight}", make, **shared, **own)
        planes = {f"plane_{j}": Cat(score[j] for score in found) for j in range(len(threshold))}
        first = self._controls["choice"].first_score
        links = {"first": first, "rise": self._rise, "threshold": threshold}
        self._place(
            "finder", "finder", partial(Finder, scores, count), wanted=wanted, **links, **planes
        )
        return Cat(wanted)

    def _enables(self) -> Value:
        held, core = self._design.arithmetic, self._core
        enables = Signal(held.random_bits)
        ring = Signal(held.random_bits, name="enable_ring")
        links = {"step": core.step, "enables": enables, "iterations": core.iterations}
        self._place("randomness", "random", partial(Randomness, held), restart=core.start, **links)
        make = partial(EnableRing, held.random_bits, self._folding.nodes)
        rotate = self._controls["choice"].choosing
        self._place("random_ring", "random_ring", make, rotate=rotate, ring=ring, **links)
        z = self._folding.circulants.z
        return Cat(ring[(b * z + p) % held.random_bits] for b, p in self._nodes)

    def _free(self, name: str, valid: Value, address: Value, otherwise: Any) -> list[Any]:
        """By node, that its bit is not shortened, or `otherwise` where none ever is."""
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
