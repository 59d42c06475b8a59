"""The search in rounds: a node's part in it, and the wiring of its finders.

A score is cut into digits of one or two bits, and each digit has a round, from the top down. In a
round every node sends its digit to its group's finder as a *request*, and the finder answers with
the best digit among the nodes that still *lead*. A node goes on leading while its digits have all
been the best. All the rounds take place in one clock.

With delta = 0, a node flips if it leads to the end, in a group that the global finder has chosen.
With delta > 0, it flips if its score reaches the threshold that the global finder works out.
`scoring.py` plans the digits, and explains the base and the late bit.
"""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple

from amaranth.hdl import Module, Signal, Value
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl import gates
from gdbf_hw.rtl.gates import Bit, Number, as_value
from gdbf_hw.rtl.logic import named
from gdbf_hw.rtl.parallel.finder import GlobalFinder, GroupFinder, request_width
from gdbf_hw.rtl.parallel.nodes import Group, Nets, ScoreTerms
from gdbf_hw.rtl.parts import Library, Part
from gdbf_hw.rtl.scoring import Digit, Scoring
from gdbf_hw.rtl.terms import bits_by_mode, each_mode, mode_of
from gdbf_hw.rtl.wires import cut


class _Sums(NamedTuple):
    """A node's score, and what it sends instead where the finder adds a late bit."""

    score: Number
    momentum: Number
    early: Number
    """The score without the late bit of the first round."""
    odd: Bit
    """The lowest bit of the score without the momentum, for a late bit in the last round."""


def _cut_wires(scoring: Scoring) -> set[str]:
    """Return the wires at which a node's LUTs end. These sets gave Yosys's scripts the fewest."""
    if scoring.lut_inputs == 4:
        if scoring.soft:
            return {"count", "bias", "score"}
        return {"count", "bias", "score", "momentum", "digit", "leads", "flips"}
    if not scoring.own_resets:
        return {"bias", "leads", "flips"}
    if scoring.merges_enables:
        return {"leads", "flips"}
    return {"flips"}


class RoundSearch:
    """Finds the highest score a digit at a time: a node makes `request_i` and learns `best_i`."""

    def __init__(self, library: Library, scoring: Scoring) -> None:
        self._library = library
        self._scoring = scoring
        self._cut_wires = _cut_wires(scoring)
        self.merges_enables = scoring.merges_enables

    def node_ports(self) -> dict[str, Any]:
        scoring = self._scoring
        ports = {}
        for index, digit in enumerate(scoring.digits):
            ports[f"request_{index}"] = Out(request_width(index, digit))
            if scoring.needs_leaders(digit):
                ports[f"best_{index}"] = In(digit.width)
        if scoring.delta:
            ports["threshold"] = In(range(scoring.highest + 1))
        return ports

    def flip(self, m: Module, node: Part, terms: ScoreTerms, permits: Sequence[Value]) -> Value:
        sums = self._sum(m, node, terms)
        named(m, "score", as_value(sums.score, len(sums.score)))  # It is there for waveforms.

        leads: Bit = 1
        for index in range(len(self._scoring.digits)):
            leads = self._take_part(m, node, index, sums, leads)

        wanted = gates.at_least(sums.score, list(node.threshold)) if self._scoring.delta else leads
        flips = reduce(gates.both, permits, wanted)
        return as_value(self._wires(m, "flips", [flips]), 1)

    def _sum(self, m: Module, node: Part, terms: ScoreTerms) -> _Sums:
        """Add up a node's score."""
        scoring = self._scoring
        weight = terms.weight
        highest = scoring.highest
        count = self._wires(m, "count", terms.unsatisfied)
        momentum = self._wires(m, "momentum", terms.momentum)
        votes_by_mode = [
            gates.scale(m, f"check_term{suffix}", count, scores.vote[weight], weight)
            for suffix, scores in each_mode(scoring.modes)
        ]
        votes = bits_by_mode(m, "check_term", mode_of(node), votes_by_mode)

        first = scoring.digits[0]
        if first.late:
            late_bit = gates.shift_left([momentum[first.shift]], first.shift)
            other_bits = list(momentum)
            other_bits[first.shift] = 0
            without_momentum = gates.add(m, "votes", votes, terms.channel, highest)
            early = gates.add(m, "early", without_momentum, other_bits, highest)
            score = gates.add(m, "sum", early, late_bit, highest)
        else:
            most = max(scores.max_channel + scores.momentum[weight][-1] for scores in scoring.modes)
            bias = self._wires(m, "bias", gates.add(m, "bias", terms.channel, momentum, most))
            score = self._wires(m, "score", gates.add(m, "sum", votes, bias, highest))
            early = score

        odd = gates.differ(votes[0], terms.channel[0]) if votes else terms.channel[0]
        return _Sums(score=score, momentum=momentum, early=early, odd=odd)

    def _take_part(self, m: Module, node: Part, index: int, sums: _Sums, leads: Bit) -> Bit:
        """Drive a node's request in one round. Return whether it still leads afterwards."""
        digit = self._scoring.digits[index]
        if index == 0 and self._scoring.base:
            bits, contends = self._above_base(m, sums.score, digit)
        else:
            bits = digit.of(sums.score)
            contends = leads
        bits = self._wires(m, f"digit_{index}", bits)

        request = bits
        if digit.late:
            without_late_bit = digit.of(sums.early) if index == 0 else [sums.odd]
            late_bit = sums.momentum[digit.shift]
            if digit.late_inverted:
                late_bit = gates.invert(late_bit)
            request = [*without_late_bit, late_bit]
        # All nodes lead in the first round, whose port is too narrow to say so.
        port = getattr(node, f"request_{index}")
        m.d.comb += port.eq(as_value([*request, leads], len(port)))

        if not self._scoring.needs_leaders(digit):
            return leads
        is_best = as_value(bits, digit.width) == getattr(node, f"best_{index}")
        (still_leads,) = self._wires(m, f"leads_{index}", [gates.both(is_best, contends)])
        return still_leads

    def _above_base(self, m: Module, score: Number, digit: Digit) -> tuple[list[Bit], Bit]:
        """Return the top digit of the score less the base, and whether the score reaches the base.

        The digit of a score below the base is 0.
        """
        high_bits = score[digit.shift :]
        base = self._scoring.base >> digit.shift
        contends = gates.wire(m, "contends", gates.at_least(high_bits, gates.constant(base)))

        modulus = 1 << digit.width
        above = gates.add(m, "above", high_bits, gates.constant(-base % modulus), modulus - 1)
        return [gates.both(contends, bit) for bit in above], contends

    def _wires(self, m: Module, name: str, bits: Number) -> list[Bit]:
        """Give each bit a named wire. A LUT ends there if the name begins with a cut wire's."""
        ends_luts = name.partition("_")[0] in self._cut_wires
        wires: list[Bit] = []
        for j, bit in enumerate(bits):
            if ends_luts and not isinstance(bit, int):
                wires.append(cut(self._library, m, f"{name}_bit{j}", bit))
            else:
                wires.append(gates.wire(m, f"{name}_bit{j}", bit))
        return wires

    def connect(
        self, place: Callable[..., None], groups: Sequence[Group], step: Value
    ) -> list[Value]:
        scoring = self._scoring
        finder_nets: Nets = {}
        for number, group in enumerate(groups):
            finder_nets |= self._place_group_finder(place, number, group)

        if scoring.delta:
            threshold = Signal(range(scoring.highest + 1), name="threshold")
            finder_nets["threshold"] = threshold
            for group in groups:
                for nets in group.values():
                    nets["threshold"] = threshold
            chosen = [step] * len(groups)
        else:
            chosen = [Signal(name=f"chosen_{number}") for number in range(len(groups))]
            finder_nets |= {signal.name: signal for signal in chosen}
            finder_nets["step"] = step

        make = partial(GlobalFinder, self._library, scoring, len(groups))
        place("finder", "finder_global", make, **finder_nets)
        return chosen

    def _place_group_finder(self, place: Callable[..., None], number: int, group: Group) -> Nets:
        """Place one group's finder. Return its answers, by the global finder's ports."""
        finder_nets = {}
        answers = {}
        for index, digit in enumerate(self._scoring.digits):
            best = Signal(digit.width, name=f"best_{number}_{index}")
            finder_nets[f"best_{index}"] = best
            answers[best.name] = best
            for k, (bit, nets) in enumerate(group.items()):
                request = Signal(request_width(index, digit), name=f"request_{bit}_{index}")
                finder_nets[f"request_{k}_{index}"] = request
                nets[f"request_{index}"] = request
                nets[f"best_{index}"] = best

        make = partial(GroupFinder, self._library, self._scoring, len(group))
        place(f"finder_{number}", f"finder_{len(group)}", make, **finder_nets)
        return answers
