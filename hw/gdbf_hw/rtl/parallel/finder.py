"""The finders of the highest score, which is the lowest energy.

The search runs from the top digit down, in two levels. Each group of nodes finds its own best over
short wires; only the groups' results cross the chip, and they cross it once.
"""

from collections.abc import Sequence
from functools import reduce

from amaranth.hdl import Cat, Const, Module, Mux, Value
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.gates import tree
from gdbf_hw.rtl.logic import named
from gdbf_hw.rtl.parts import Library, Part
from gdbf_hw.rtl.scoring import Digit, Scoring
from gdbf_hw.rtl.terms import by_mode, mode_of, mode_port

GROUP_SIZES = {6: 72, 4: 32}
"""Nodes in a group, by LUT inputs: as many as three levels of LUTs can combine."""


def request_width(index: int, digit: Digit) -> int:
    """A request is the digit, any late bit, and after round 0 whether the node still leads."""
    return digit.width + digit.late + (index > 0)


def _highest(
    library: Library,
    m: Module,
    name: str,
    lut_inputs: int,
    digits: Sequence[Sequence[Value]],
    late: Sequence[Value],
    leads: Sequence[Value],
) -> Value:
    """The highest of `digits` among the bidders who lead.

    `late` is added to the digits. It and `leads` are empty where they do not apply.
    """
    extra = bool(late) + bool(leads)
    if late:
        digits = [
            [
                named(m, f"{name}_sum_{i}_{j}", bit ^ (digit[0] & one if j else one))
                for j, bit in enumerate(digit)
            ]
            for i, (digit, one) in enumerate(zip(digits, late, strict=True))
        ]

    def anyone(label: str, terms: list[Value], signals: int) -> Value:
        if leads:
            terms = [term & lead for term, lead in zip(terms, leads, strict=True)]
        return tree(library, m, f"{name}_{label}", terms, Value.any, lut_inputs, signals + extra)

    odd = anyone("odd", [digit[0] for digit in digits], 1)
    if len(digits[0]) == 1:
        return odd
    upper = anyone("upper", [digit[1] for digit in digits], 2 if late else 1)
    three = anyone("three", [digit[0] & digit[1] for digit in digits], 2)
    return Cat(Mux(upper, three, odd), upper)


def _moved(score: Value, offset: int) -> Value:
    """The sum, or 0 where that is negative."""
    return score + offset if offset >= 0 else Mux(score > -offset, score - Const(-offset), 0)


class GroupFinder(Part):
    """Finder of one group: `best_i` is digit i of the highest score among its nodes.

    `request_k_i` is the request of its node k for that digit. Combinational.
    """

    def __init__(self, library: Library, scoring: Scoring, size: int) -> None:
        self._library, self._scoring, self._size = library, scoring, size
        ports: dict[str, object] = {}
        for index, digit in enumerate(scoring.digits):
            ports |= {f"request_{k}_{index}": In(request_width(index, digit)) for k in range(size)}
            ports[f"best_{index}"] = Out(digit.width)
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        for index, digit in enumerate(self._scoring.digits):
            requests = [list(getattr(self, f"request_{k}_{index}")) for k in range(self._size)]
            leads = [request.pop() for request in requests if index]
            late = [request.pop() for request in requests if digit.late]
            if digit.late_inverted:
                late = [~bit for bit in late]
            best = _highest(
                self._library, m, f"round_{index}", self._scoring.lut_inputs, requests, late, leads
            )
            m.d.comb += getattr(self, f"best_{index}").eq(best)
        return m


class GlobalFinder(Part):
    """Finder over all groups. `best_g_i` is digit i of the highest score in group g.

    With delta = 0, `chosen_g` marks the groups that hold the highest score, while `step` is high.
    With delta > 0, `threshold` is the highest score less delta. Combinational.
    """

    def __init__(self, library: Library, scoring: Scoring, groups: int) -> None:
        self._library, self._scoring, self._groups = library, scoring, groups
        ports = {
            f"best_{g}_{index}": In(digit.width)
            for index, digit in enumerate(scoring.digits)
            for g in range(groups)
        }
        if scoring.delta:
            ports |= {"threshold": Out(range(scoring.highest + 1)), **mode_port(scoring)}
        else:
            ports |= {"step": In(1)} | {f"chosen_{g}": Out(1) for g in range(groups)}
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        scoring = self._scoring
        leads: list[Value] = []
        found = []
        for index, digit in enumerate(scoring.digits):
            bests = [list(getattr(self, f"best_{g}_{index}")) for g in range(self._groups)]
            highest = _highest(
                self._library, m, f"round_{index}", scoring.lut_inputs, bests, [], leads
            )
            best = named(m, f"best_{index}", highest)
            found.append(best)
            if scoring.delta and not digit.shift:
                break
            same = [[~(a ^ b) for a, b in zip(bits, best, strict=True)] for bits in bests]
            leads = [
                named(m, f"leads_{g}_{index}", reduce(Value.__and__, [*bits, *leads[g : g + 1]]))
                for g, bits in enumerate(same)
            ]
        if scoring.delta:
            best = Cat(reversed(found))
            thresholds = [_moved(best, scoring.base - own.delta) for own in scoring.modes]
            m.d.comb += self.threshold.eq(by_mode(mode_of(self), thresholds))
        else:
            for g, lead in enumerate(leads):
                m.d.comb += getattr(self, f"chosen_{g}").eq(lead & self.step)
        return m
