"""The search in one round, `fast_search`: a tree of OR gates for each score that can occur.

The values that the highest score can take are the *levels*. Each node says which levels its score
reaches, and for each level a tree finds whether any node does. A node may flip if it is within
delta of every level that has been reached. The lowest level always has been, and needs no tree.

A node never sums its score. Its *bias*, which is the channel term plus the momentum term, comes
from its own flip-flops. So the bias is compared with constants before the checks arrive, and only
the count of unsatisfied checks lies on the long path.
"""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

from amaranth.hdl import Module, Signal, Value
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl import gates
from gdbf_hw.rtl.gates import Bit, as_value, tree
from gdbf_hw.rtl.parallel.nodes import Group, ScoreTerms
from gdbf_hw.rtl.parts import Library, Part
from gdbf_hw.rtl.scoring import Scoring
from gdbf_hw.rtl.wires import cut
from gdbf_model import Design
from gdbf_model.rules.scores import Scores

MAX_LEVELS = 32


def score_levels(scoring: Scoring) -> list[int]:
    """Return the values that the highest score can take while decoding, from the lowest."""
    (scores,) = scoring.modes
    possible: set[int] = set()
    for weight, vote in scores.vote.items():
        biases = _biases(scores, weight)
        for count in range(weight + 1):
            possible.update(vote * count + bias for bias in biases)
    return sorted(score for score in possible if score >= scoring.least_best)


def suits(design: Design) -> bool:
    """Return whether a design could have `fast_search`."""
    if not design.core.allows_fast_search or design.modes:
        return False
    return len(score_levels(Scoring(design))) <= MAX_LEVELS


def _biases(scores: Scores, weight: int) -> set[int]:
    """Return every bias that a node with `weight` checks can have."""
    channel_terms = {0, scores.max_channel}
    if scores.soft:
        for magnitude in range(1 << (scores.sample_bits - 1)):
            channel_terms.add(scores.channel_term(magnitude, False))
            channel_terms.add(scores.channel_term(magnitude, True))
    return {channel + momentum for channel in channel_terms for momentum in scores.momentum[weight]}


class LevelFinder(Part):
    """Finder: bit j of `reached` is high if that of any `request_k` is. Combinational.

    The bits stand for the values that the highest score can take, in order and without the lowest.
    A node's request has those high that its score reaches.
    """

    def __init__(self, library: Library, size: int, width: int, lut_inputs: int) -> None:
        """Ports, each with a bit for each of `width` levels:
            request_k: from each of `size` nodes, or from the finders of that many groups.
            reached: their OR.

        Latency: none.
        """
        self._library = library
        self._inputs = [f"request_{k}" for k in range(size)]
        self._lut_inputs = lut_inputs
        ports = {name: In(width) for name in self._inputs}
        ports["reached"] = Out(width)
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        for j, reached in enumerate(self.reached):
            bits = [getattr(self, name)[j] for name in self._inputs]
            anyone = tree(self._library, m, f"any_{j}", bits, Value.any, self._lut_inputs)
            m.d.comb += reached.eq(anyone)
        return m


class _ScoreComparisons:
    """Compares one node's score with constants, and builds each comparison only once."""

    def __init__(self, m: Module, library: Library, scores: Scores, terms: ScoreTerms) -> None:
        self._m = m
        self._library = library
        self._terms = terms
        self._vote = scores.vote[terms.weight]
        biases = _biases(scores, terms.weight)
        self._least_bias = min(biases)
        self._most_bias = max(biases)
        self._bias = gates.add(m, "bias", terms.channel, terms.momentum, self._most_bias)
        self._by_bias: dict[int, Bit] = {}
        self._by_score: dict[int, Bit] = {}

    def reaches(self, score: int) -> Bit:
        """Return whether the node's score is at least `score`.

        It is if, for some count, so many checks are unsatisfied and the bias makes up the rest.
        """
        if score not in self._by_score:
            any_count: Bit = 0
            for count in range(self._terms.weight + 1):
                enough_checks = gates.at_least(self._terms.unsatisfied, gates.constant(count))
                rest = score - count * self._vote
                with_this_count = gates.both(enough_checks, self._bias_reaches(rest))
                any_count = gates.either(any_count, with_this_count)
                if rest <= self._least_bias:
                    break  # Any bias will do, so a higher count adds nothing.
            self._by_score[score] = _lut(self._library, self._m, f"reaches_{score}", any_count)
        return self._by_score[score]

    def _bias_reaches(self, least: int) -> Bit:
        if least <= self._least_bias:
            return 1
        if least > self._most_bias:
            return 0
        if least not in self._by_bias:
            reaches = gates.at_least(self._bias, gates.constant(least))
            self._by_bias[least] = _lut(self._library, self._m, f"bias_reaches_{least}", reaches)
        return self._by_bias[least]


def _lut(library: Library, m: Module, name: str, bit: Bit) -> Bit:
    """End a LUT at `bit`, unless that is a constant."""
    return bit if isinstance(bit, int) else cut(library, m, name, bit)


class LevelSearch:
    """A node may flip if its score is within delta of every level that some node has `reached`."""

    merges_enables = False

    def __init__(self, library: Library, scoring: Scoring) -> None:
        self._library = library
        self._scoring = scoring
        self._lowest, *self._levels = score_levels(scoring)

    def node_ports(self) -> dict[str, Any]:
        if not self._levels:
            return {}
        return {"request": Out(len(self._levels)), "reached": In(len(self._levels))}

    def flip(self, m: Module, node: Part, terms: ScoreTerms, permits: Sequence[Value]) -> Value:
        delta = self._scoring.delta
        lut_inputs = self._scoring.lut_inputs
        lut = partial(_lut, self._library, m)
        score = _ScoreComparisons(m, self._library, self._scoring.modes[0], terms)

        allowed = lut("allowed", reduce(gates.both, permits, score.reaches(self._lowest - delta)))
        if not self._levels:
            return as_value([allowed], 1)

        request = [score.reaches(level) for level in self._levels]
        m.d.comb += node.request.eq(as_value(request, len(request)))
        keeps_up = [
            gates.either(~reached, score.reaches(level - delta))
            for level, reached in zip(self._levels, node.reached, strict=True)
        ]

        # Each level takes two inputs of a LUT: the answer, and the node's own comparison.
        per_lut = lut_inputs // 2
        conditions = [
            lut(f"keeps_up_{start}", reduce(gates.both, keeps_up[start : start + per_lut]))
            for start in range(0, len(keeps_up), per_lut)
        ]
        conditions.append(allowed)
        wires = list(as_value(conditions, len(conditions)))
        return lut("flips", tree(self._library, m, "all", wires, Value.all, lut_inputs))

    def connect(
        self, place: Callable[..., None], groups: Sequence[Group], step: Value
    ) -> list[Value]:
        if self._levels:
            self._place_finders(place, groups)
        return [step] * len(groups)

    def _place_finders(self, place: Callable[..., None], groups: Sequence[Group]) -> None:
        """Place a finder for each group, and one over their results, which answers every node."""
        width = len(self._levels)

        def place_finder(label: str, kind: str, requests: Sequence[Value], result: Value) -> None:
            lut_inputs = self._scoring.lut_inputs
            make = partial(LevelFinder, self._library, len(requests), width, lut_inputs)
            inputs = {f"request_{k}": request for k, request in enumerate(requests)}
            place(label, kind, make, reached=result, **inputs)

        reached = Signal(width, name="reached")
        results = []
        for number, group in enumerate(groups):
            for bit, nets in group.items():
                nets["request"] = Signal(width, name=f"request_{bit}")
                nets["reached"] = reached
            requests = [nets["request"] for nets in group.values()]
            result = Signal(width, name=f"reached_{number}")
            place_finder(f"finder_{number}", f"finder_{len(group)}", requests, result)
            results.append(result)
        place_finder("finder", "finder_global", results, reached)
