"""Wiring a folded core's nodes, RAMs and rings together as the base matrix says."""

from functools import partial
from typing import Any

from amaranth.hdl import Cat, Module, Signal, Value

from gdbf_hw.rtl.folded.finder import Finder
from gdbf_hw.rtl.folded.memory import Ram
from gdbf_hw.rtl.folded.nodes import Flags, Shortening, VariableNode, state_bits
from gdbf_hw.rtl.folded.rings import CheckRing, EarlyStop, EnableRing, pieces
from gdbf_hw.rtl.folded.sequencer import ADDRESSES, STROBES, Sequencer
from gdbf_hw.rtl.logic import split
from gdbf_hw.rtl.parts import Library
from gdbf_hw.rtl.randomness import Randomness
from gdbf_hw.rtl.streams.shell import Shell
from gdbf_model import Design
from gdbf_model.cycle.folding import folding_of
from gdbf_model.decoding.scores import Scores


class Graph:
    """Adds the decoder proper to a module. `timing` has the sequencer's outputs by name.

    With P nodes in a block column, `node_b_p` serves code bit b * Z + t * P + p in clock t of a
    pass. It takes its sample from `samples` in stage 2, and shows its decision in `bits` and its
    `disagrees` in stage 3.
    """

    def __init__(self, m: Module, shell: Shell, design: Design, library: Library) -> None:
        self._shell, self._design, self._place = shell, design, partial(library.place, m)
        self._folding = folding = folding_of(design)
        self._scores = scores = Scores(design)
        self._nodes = [(b, p) for b in range(folding.columns) for p in range(folding.nodes)]
        count = len(self._nodes)
        self.timing = {name: Signal(name=name) for name in (*STROBES, "rise")}
        self.timing |= {name: Signal(range(design.fold), name=name) for name in ADDRESSES}
        self.samples = Signal(count * scores.sample_bits, name="samples")
        self.bits = self._per_node("x", 1)
        self._states = self._per_node("state", state_bits(scores))
        self.disagrees = [state[0] for state in self._states]
        self._flags = Signal(count, name="flags")

        links = {"start": shell.start, "step": shell.step, "finished": shell.finished}
        make = partial(Sequencer, folding, scores.delta > 0)
        self._place("sequencer", "sequencer", make, idle=shell.idle, **links, **self.timing)
        wanted = self._score(self._checks())
        masks = [self._enables()] if design.arithmetic.randomised else []
        if design.shortened:
            masks.append(Cat(self._free("choice", "choosing_next", "choice_address", 1)))
        self._place(
            "flag_register",
            "finder_flags",
            partial(Flags, count, len(masks)),
            exchanging=self.timing["exchanging"],
            signs=Cat(sample[-1] for sample in split(self.samples, scores.sample_bits)),
            wanted=wanted,
            flags=self._flags,
            **{f"enabled_{index}": mask for index, mask in enumerate(masks)},
        )

    def _per_node(self, name: str, width: int) -> list[Signal]:
        return [Signal(width, name=f"{name}_{b}_{p}") for b, p in self._nodes]

    def _ram(self, name: str, word: Value, write: str, write_address: str, address: str) -> Value:
        stored = Signal(len(word), name=f"stored_{name}")
        self._place(
            f"{name}_ram",
            f"memory_{name}",
            partial(Ram, len(word), self._design.fold),
            write=self.timing[write],
            write_address=self.timing[write_address],
            word=word,
            read_address=self.timing[address],
            stored=stored,
        )
        return stored

    def _checks(self) -> list[list[Value]]:
        """Place the rings. Gives each node's `unsatisfied`."""
        found, stride = self._folding.circulants, self._folding.nodes
        z, shell = found.z, self._shell
        edges: list[list[tuple[int, int]]] = [[] for _ in range(found.shape[0])]
        for row, column, shift in found.blocks:
            edges[row] += [(column * stride + p, (p - shift) % z) for p in range(stride)]
        unsatisfied: list[list[Value]] = [[] for _ in self._nodes]
        chunks = [Signal(pieces(z), name=f"any_unsatisfied_{row}") for row in range(len(edges))]
        for row, own in enumerate(edges):
            taps = Signal(len(own) or 1, name=f"unsatisfied_{row}")
            links = {"start": shell.start, "unsatisfied": taps, "any_unsatisfied": chunks[row]}
            links["flags"] = Cat(self._flags[node] for node, _ in own)
            if self._design.syndrome_input:
                checks = found.checks[row * z : (row + 1) * z].tolist()
                links["target"] = Cat(shell.target[check] for check in checks)
            make = partial(CheckRing, z, stride, [tap for _, tap in own], "target" in links)
            self._place(f"checks_{row}", f"check_row_{row}", make, **links, **self.timing)
            for edge, (node, _) in enumerate(own):
                unsatisfied[node].append(taps[edge])
        make_stop = partial(EarlyStop, len(Cat(chunks)))
        self._place(
            "early_stop", "early_stop", make_stop, pieces=Cat(chunks), unsatisfied=shell.unsatisfied
        )
        return unsatisfied

    def _score(self, unsatisfied: list[list[Value]]) -> Value:
        """Place the nodes, their RAMs and the finder. Gives the nodes that are wanted to flip."""
        scores, timing, count = self._scores, self.timing, len(self._nodes)
        flags = self._ram("flags", self._flags, "keep_flags", "flag_address", "address_0")
        states = self._ram("states", Cat(self._states), "keep_state", "address_3", "address_1")
        samples = self.samples
        if self._design.buffered:
            samples = self._ram("samples", samples, "keep_samples", "address_2", "address_1")
        found = self._per_node("score", self._folding.score_bits)
        threshold = Signal(self._folding.score_bits, name="threshold")
        wanted = self._per_node("wanted", 1) if scores.delta else Signal(count, name="wanted")
        columns: dict[str, Any] = {
            "flag": flags,
            "scoring": self._free("score", "scoring_next", "address_2", timing["scoring"]),
            "stored": split(states, state_bits(scores)),
            "sample": split(samples, scores.sample_bits),
            "unsatisfied": [Cat(checks) for checks in unsatisfied],
            "state": self._states,
            "x": self.bits,
            "score": found,
            "wanted": wanted,
        }
        shared = {"pending": timing["pending"], "fresh": timing["fresh"], "threshold": threshold}
        for i, (b, p) in enumerate(self._nodes):
            weight, own = len(unsatisfied[i]), {port: nets[i] for port, nets in columns.items()}
            make = partial(VariableNode, scores, weight)
            self._place(f"node_{b}_{p}", f"node_w{weight}", make, **shared, **own)
        planes = {f"plane_{j}": Cat(score[j] for score in found) for j in range(len(threshold))}
        links = {"first": timing["first_score"], "rise": timing["rise"], "threshold": threshold}
        self._place(
            "finder", "finder", partial(Finder, scores, count), wanted=wanted, **links, **planes
        )
        return Cat(wanted)

    def _enables(self) -> Value:
        held, shell = self._design.arithmetic, self._shell
        enables = Signal(held.random_bits)
        ring = Signal(held.random_bits, name="enable_ring")
        links = {"step": shell.step, "enables": enables, "iterations": shell.iterations}
        self._place("randomness", "random", partial(Randomness, held), restart=shell.start, **links)
        make = partial(EnableRing, held.random_bits, self._folding.nodes)
        self._place(
            "random_ring", "random_ring", make, rotate=self.timing["choosing"], ring=ring, **links
        )
        z = self._folding.circulants.z
        return Cat(ring[(b * z + p) % held.random_bits] for b, p in self._nodes)

    def _free(self, name: str, valid: str, address: str, otherwise: Any) -> list[Any]:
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
            links = {"valid": self.timing[valid], "address": self.timing[address], "free": free}
            make = partial(Shortening, table, len(nodes))
            self._place(f"shortening_{name}", "sequencer_shortening", make, **links)
        return [free[nodes[i]] if i in nodes else otherwise for i in range(len(self._nodes))]
