"""The search in one round, `fast_search`: a tree of OR gates for each score that can occur."""

from collections.abc import Callable, Sequence
from functools import cache, partial, reduce
from typing import Any

from amaranth.hdl import Module, Signal, Value
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl import gates
from gdbf_hw.rtl.gates import Bit, as_value, tree
from gdbf_hw.rtl.parallel.nodes import Nets, Terms
from gdbf_hw.rtl.parts import Library, Part
from gdbf_hw.rtl.scoring import Scoring
from gdbf_hw.rtl.wires import cut
from gdbf_model import Design
from gdbf_model.rules.scores import Scores

MAX_LEVELS = 32


def score_levels(scoring: Scoring) -> list[int]:
    """The values that the highest score can take while decoding, from the lowest."""
    (own,) = scoring.modes
    scores = {
        own.vote[weight] * count + bias
        for weight in own.momentum
        for count in range(weight + 1)
        for bias in _biases(own, weight)
    }
    return sorted(score for score in scores if score >= scoring.least_best)


def suits(design: Design) -> bool:
    """Whether a design could have `fast_search`."""
    return (
        design.fold == 1 and not design.modes and len(score_levels(Scoring(design))) <= MAX_LEVELS
    )


def _biases(scores: Scores, weight: int) -> set[int]:
    channel_terms = {0, scores.max_channel}
    for magnitude in range(1 << scores.sample_bits - 1) if scores.soft else ():
        channel_terms |= {scores.channel_term(magnitude, side) for side in (False, True)}
    return {channel + term for channel in channel_terms for term in set(scores.momentum[weight])}


class LevelFinder(Part):
    """Finder: bit j of `reached` is high if that of any `request_k` is. Combinational.

    The bits stand for the values that the highest score can take, in order and without the lowest.
    A node's request has those high that its score reaches.
    """

    def __init__(self, library: Library, size: int, width: int, lut_inputs: int) -> None:
        self._library, self._size, self._lut_inputs = library, size, lut_inputs
        super().__init__({f"request_{k}": In(width) for k in range(size)} | {"reached": Out(width)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        for j, reached in enumerate(self.reached):
            bits = [getattr(self, f"request_{k}")[j] for k in range(self._size)]
            anyone = tree(self._library, m, f"any_{j}", bits, Value.any, self._lut_inputs)
            m.d.comb += reached.eq(anyone)
        return m


class LevelSearch:
    """A node may flip if its score is within delta of every level that some node has `reached`."""

    merges_enables = False

    def __init__(self, library: Library, scoring: Scoring) -> None:
        self._library, self._scoring = library, scoring
        self._lowest, *self._levels = score_levels(scoring)

    def node_ports(self) -> dict[str, Any]:
        width = len(self._levels)
        return {"request": Out(width), "reached": In(width)} if width else {}

    def flip(self, m: Module, node: Part, terms: Terms, permits: Sequence[Value]) -> Value:
        scoring, weight = self._scoring, terms.weight
        biases, vote = _biases(scoring.modes[0], weight), scoring.modes[0].vote[weight]
        bias = gates.add(m, "bias", terms.channel, terms.momentum, max(biases))

        def lut(name: str, bit: Bit) -> Bit:
            return bit if isinstance(bit, int) else cut(self._library, m, name, bit)

        # The bias comes from the node's own flip-flops, so it is compared before the checks arrive.
        @cache
        def biased(least: int) -> Bit:
            if not min(biases) < least <= max(biases):
                return int(least <= min(biases))
            return lut(f"bias_reaches_{least}", gates.at_least(bias, gates.constant(least)))

        @cache
        def reaches(score: int) -> Bit:
            ways: Bit = 0
            for count in range(weight + 1):
                enough = gates.at_least(terms.unsatisfied, gates.constant(count))
                lacking = score - count * vote
                ways = gates.either(ways, gates.both(enough, biased(lacking)))
                if lacking <= min(biases):
                    break
            return lut(f"reaches_{score}", ways)

        def close_to(level: int) -> Bit:
            return reaches(level - scoring.delta)

        allowed = lut("allowed", reduce(gates.both, permits, close_to(self._lowest)))
        if not self._levels:
            return as_value([allowed], 1)
        m.d.comb += node.request.eq(as_value([*map(reaches, self._levels)], len(self._levels)))
        answers = zip(self._levels, node.reached, strict=True)
        keeps_up = [gates.either(~reached, close_to(level)) for level, reached in answers]
        size = scoring.lut_inputs // 2
        parts = [
            lut(f"keeps_up_{i}", reduce(gates.both, keeps_up[i : i + size]))
            for i in range(0, len(keeps_up), size)
        ]
        needed = list(as_value([*parts, allowed], len(parts) + 1))
        return lut("flips", tree(self._library, m, "all", needed, Value.all, scoring.lut_inputs))

    def connect(
        self, place: Callable[..., None], groups: Sequence[dict[int, Nets]], step: Value
    ) -> list[Value]:
        width = len(self._levels)

        def finder(label: str, kind: str, requests: Sequence[Value], reached: Value) -> None:
            make = partial(
                LevelFinder, self._library, len(requests), width, self._scoring.lut_inputs
            )
            place(
                label,
                kind,
                make,
                reached=reached,
                **{f"request_{k}": b for k, b in enumerate(requests)},
            )

        if width:
            reached = Signal(width, name="reached")
            results = [Signal(width, name=f"reached_{g}") for g in range(len(groups))]
            for g, nodes in enumerate(groups):
                for i, nets in nodes.items():
                    nets |= {"request": Signal(width, name=f"request_{i}"), "reached": reached}
                requests = [nets["request"] for nets in nodes.values()]
                finder(f"finder_{g}", f"finder_{len(requests)}", requests, results[g])
            finder("finder", "finder_global", results, reached)
        return [step] * len(groups)
