"""The search for the highest score, which is the lowest energy.

It runs from the top digit down, in two levels. Each group of nodes finds its own best over short
wires; only the groups' results cross the chip, and they cross it once.
"""

from functools import reduce

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from gdbf_hw.logic import fold, named
from gdbf_hw.parts import Part
from gdbf_hw.scoring import Digit, Scoring

GROUP_SIZES = {6: 72, 4: 32}
"""Nodes in a group, by LUT inputs: as many as three levels of LUTs can combine."""


def bid_width(index: int, digit: Digit) -> int:
    """A bid is the digit, any late bit, and after round 0 whether the node still leads."""
    return digit.width + digit.late + (index > 0)


def _highest(
    m: Module, name: str, lut_inputs: int, planes: list[Value], late: Value, leads: Value
) -> Value:
    """The highest digit among those who lead. `planes` are its bits, one lane a bidder.

    `late` is added to the digit. It and `leads` are empty where they do not apply.
    """
    extra = bool(len(late)) + bool(len(leads))
    if len(late):
        planes = [planes[0] ^ late, *(plane ^ (planes[0] & late) for plane in planes[1:])]

    def anyone(label: str, term: Value, signals: int) -> Value:
        lanes = named(m, f"{name}_{label}", term & leads if len(leads) else term)
        return fold(m, f"{name}_any_{label}", lanes, Value.__or__, lut_inputs, signals + extra)

    odd = anyone("odd", planes[0], 1)
    if len(planes) == 1:
        return odd
    upper = anyone("upper", planes[1], 2 if len(late) else 1)
    return Cat(Mux(upper, anyone("three", planes[0] & planes[1], 2), odd), upper)


class GroupFinder(Part):
    """Finder of one group: `best_i` is digit i of the highest score among its nodes.

    `bids_i` holds bit 0 of every node's bid, then bit 1, and so on. Combinational.
    """

    def __init__(self, scoring: Scoring, size: int) -> None:
        self._scoring, self._size = scoring, size
        ports = {}
        for index, digit in enumerate(scoring.digits):
            ports[f"bids_{index}"] = In(size * bid_width(index, digit))
            ports[f"best_{index}"] = Out(digit.width)
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        for index, digit in enumerate(self._scoring.digits):
            bids = getattr(self, f"bids_{index}")
            planes = [bids[i : i + self._size] for i in range(0, len(bids), self._size)]
            leads = planes.pop() if index else Cat()
            late = planes.pop() if digit.late else Cat()
            if digit.late_inverted:
                late = named(m, f"late_{index}", ~late)
            best = _highest(m, f"round_{index}", self._scoring.lut_inputs, planes, late, leads)
            m.d.comb += getattr(self, f"best_{index}").eq(best)
        return m


class GlobalFinder(Part):
    """Finder over all groups. `bests_i` holds bit 0 of every group's digit i, then bit 1.

    With delta = 0, `chosen` marks the groups that hold the highest score, while `step` is high.
    With delta > 0, `threshold` is the highest score less delta. Combinational.
    """

    def __init__(self, scoring: Scoring, groups: int) -> None:
        self._scoring, self._groups = scoring, groups
        ports = {f"bests_{i}": In(groups * digit.width) for i, digit in enumerate(scoring.digits)}
        if scoring.delta:
            ports["threshold"] = Out(range(scoring.highest + 1))
        else:
            ports |= {"step": In(1), "chosen": Out(groups)}
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        scoring, groups = self._scoring, self._groups
        leads, found = Cat(), []
        for index, digit in enumerate(scoring.digits):
            bests = getattr(self, f"bests_{index}")
            planes = [bests[i : i + groups] for i in range(0, len(bests), groups)]
            best = Signal(digit.width, name=f"best_{index}")
            m.d.comb += best.eq(
                _highest(m, f"round_{index}", scoring.lut_inputs, planes, Cat(), leads)
            )
            found.append(best)
            if scoring.delta and not digit.shift:
                break
            same = [
                ~(plane ^ bit.replicate(groups)) for plane, bit in zip(planes, best, strict=True)
            ]
            earlier, leads = leads, Signal(groups, name=f"leads_{index}")
            m.d.comb += leads.eq(reduce(Value.__and__, [*same, earlier] if index else same))
        if scoring.delta:
            highest, offset = Cat(reversed(found)), scoring.base - scoring.delta
            lowered = Mux(highest > -offset, highest - Const(-offset), 0)
            m.d.comb += self.threshold.eq(highest + offset if offset >= 0 else lowered)
        else:
            m.d.comb += self.chosen.eq(leads & self.step.replicate(groups))
        return m
