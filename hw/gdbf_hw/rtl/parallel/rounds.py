"""The search in rounds: a node's part in it, and the wiring of its finders."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

from amaranth.hdl import Module, Signal, Value
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl import gates
from gdbf_hw.rtl.gates import Bit, Number, as_value
from gdbf_hw.rtl.logic import named
from gdbf_hw.rtl.parallel.finder import GlobalFinder, GroupFinder, request_width
from gdbf_hw.rtl.parallel.nodes import Nets, Terms
from gdbf_hw.rtl.parts import Library, Part
from gdbf_hw.rtl.scoring import Scoring
from gdbf_hw.rtl.terms import bits_by_mode, in_mode, mode_of
from gdbf_hw.rtl.wires import cut


class RoundSearch:
    """Finds the highest score a digit at a time: a node makes `request_i` and learns `best_i`.

    It may flip if its score is the group's best (delta = 0) or reaches `threshold` (delta > 0).
    """

    def __init__(self, library: Library, scoring: Scoring) -> None:
        self._library, self._scoring = library, scoring
        self.merges_enables = scoring.merges_enables
        # The wires at which a node's LUTs end. These sets gave Yosys's own scripts the fewest.
        self._cuts = {"flips", "leads"} if self.merges_enables else {"flips"}
        if scoring.lut_inputs == 4:
            self._cuts = {"count", "bias", "score"}
            self._cuts |= set() if scoring.soft else {"momentum", "digit", "leads", "flips"}
        elif not scoring.own_resets:
            self._cuts = {"bias", "leads", "flips"}

    def node_ports(self) -> dict[str, Any]:
        scoring, ports = self._scoring, {}
        for index, digit in enumerate(scoring.digits):
            ports[f"request_{index}"] = Out(request_width(index, digit))
            if not scoring.delta or digit.shift:
                ports[f"best_{index}"] = In(digit.width)
        if scoring.delta:
            ports["threshold"] = In(range(scoring.highest + 1))
        return ports

    def flip(self, m: Module, node: Part, terms: Terms, permits: Sequence[Value]) -> Value:
        scoring, weight = self._scoring, terms.weight
        first, highest = scoring.digits[0], scoring.highest
        count, momentum = (
            self._cut(m, "count", terms.unsatisfied),
            self._cut(m, "momentum", terms.momentum),
        )
        votes = [
            gates.scale(m, name, count, own.vote[weight], weight)
            for name, own in in_mode("check_term", scoring.modes)
        ]
        checks = bits_by_mode(m, "check_term", mode_of(node), votes)
        if first.late:
            others = [0 if j == first.shift else bit for j, bit in enumerate(momentum)]
            early = gates.add(m, "votes", checks, terms.channel, highest)
            early = gates.add(m, "early", early, others, highest)
            score = gates.add(m, "sum", early, [*[0] * first.shift, momentum[first.shift]], highest)
        else:
            most = max(own.max_channel + own.momentum[weight][-1] for own in scoring.modes)
            bias = self._cut(m, "bias", gates.add(m, "bias", terms.channel, momentum, most))
            early = score = self._cut(m, "score", gates.add(m, "sum", checks, bias, highest))
        named(m, "score", as_value(score, len(score)))

        odd = gates.differ(checks[0], terms.channel[0]) if checks else terms.channel[0]
        leads = self._request(m, node, score, early, momentum, odd)
        wanted = gates.at_least(score, list(node.threshold)) if scoring.delta else leads
        return as_value(self._cut(m, "flips", [reduce(gates.both, permits, wanted)]), 1)

    def _request(
        self, m: Module, node: Part, score: Number, early: Number, momentum: Number, odd: Bit
    ) -> Bit:
        """Drive the requests. Returns whether every digit of the score is the group's best.

        Where the finder adds a bit of `momentum`, `early` is the score without that bit in the
        first round, and `odd` its lowest bit in the last.
        """
        scoring = self._scoring
        leads: Bit = 1
        for index, digit in enumerate(scoring.digits):
            value, contends = score[digit.shift :][: digit.width], leads
            if index == 0 and scoring.base:
                high, least = score[digit.shift :], scoring.base >> digit.shift
                contends = gates.wire(m, "contends", gates.at_least(high, gates.constant(least)))
                size = 1 << digit.width
                above = gates.add(m, "above", high, gates.constant(-least % size), size - 1)
                value = [gates.both(contends, bit) for bit in above]
            request = value = self._cut(m, f"digit_{index}", value)
            if digit.late:
                late = gates.differ(momentum[digit.shift], int(digit.late_inverted))
                request = [*([odd] if index else early[digit.shift :][: digit.width]), late]
            port = getattr(node, f"request_{index}")
            m.d.comb += port.eq(as_value([*request, leads], len(port)))
            if not scoring.delta or digit.shift:
                same = as_value(value, digit.width) == getattr(node, f"best_{index}")
                (leads,) = self._cut(m, f"leads_{index}", [gates.both(same, contends)])
        return leads

    def _cut(self, m: Module, name: str, bits: Number) -> list[Bit]:
        cuts = name.partition("_")[0] in self._cuts
        wire = partial(cut, self._library) if cuts else gates.wire
        return [
            bit if isinstance(bit, int) else wire(m, f"{name}_bit{j}", bit)
            for j, bit in enumerate(bits)
        ]

    def connect(
        self, place: Callable[..., None], groups: Sequence[dict[int, Nets]], step: Value
    ) -> list[Value]:
        scoring = self._scoring
        links: Nets = {}
        for g, nodes in enumerate(groups):
            links |= self._group(place, g, nodes)
        if scoring.delta:
            chosen = [step] * len(groups)
            links["threshold"] = Signal(range(scoring.highest + 1), name="threshold")
            for nodes in groups:
                for nets in nodes.values():
                    nets["threshold"] = links["threshold"]
        else:
            chosen = [Signal(name=f"chosen_{g}") for g in range(len(groups))]
            links |= {"step": step} | {signal.name: signal for signal in chosen}
        make = partial(GlobalFinder, self._library, scoring, len(groups))
        place("finder", "finder_global", make, **links)
        return chosen

    def _group(self, place: Callable[..., None], g: int, nodes: dict[int, Nets]) -> Nets:
        """Place the finder of group g. Gives its results by name."""
        links, bests = {}, {}
        for index, digit in enumerate(self._scoring.digits):
            best = Signal(digit.width, name=f"best_{g}_{index}")
            links[f"best_{index}"] = bests[best.name] = best
            for k, (i, nets) in enumerate(nodes.items()):
                request = Signal(request_width(index, digit), name=f"request_{i}_{index}")
                nets |= {f"request_{index}": request, f"best_{index}": best}
                links[f"request_{k}_{index}"] = request
        make = partial(GroupFinder, self._library, self._scoring, len(nodes))
        place(f"finder_{g}", f"finder_{len(nodes)}", make, **links)
        return bests
