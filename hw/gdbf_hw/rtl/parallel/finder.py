"""The finders of the highest score, which is the lowest energy.

The search runs from the top digit down, in two levels. Each group of nodes finds its own best over
short wires; only the groups' results cross the chip, and they cross it once.

The highest of many digits needs no comparator, but only trees of OR gates. Its upper bit is 1 if
any digit's is. If so, its lower bit is 1 if any digit is 3, and otherwise if any digit is odd.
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


def request_width(index: int, digit: Digit) -> int:
    """Return the width of a node's request in round `index`."""
    width = digit.width
    if digit.late:
        width += 1  # The late bit.
    if index > 0:
        width += 1  # Whether the node still leads.
    return width


def _highest(
    library: Library,
    m: Module,
    name: str,
    lut_inputs: int,
    digits: Sequence[Sequence[Value]],
    *,
    late: Sequence[Value] = (),
    leads: Sequence[Value] = (),
) -> Value:
    """Return the highest of `digits`, which have one or two bits.

    Each of `late` is first added to its digit. With `leads`, only the digits that lead count.
    """
    # These count the signals from which each term of a tree is made.
    extra_signals = 0
    upper_signals = 1
    if late:
        digits = [
            _plus_bit(m, f"{name}_sum_{i}", digit, bit)
            for i, (digit, bit) in enumerate(zip(digits, late, strict=True))
        ]
        extra_signals += 1
        upper_signals = 2
    if leads:
        extra_signals += 1

    def anyone(label: str, terms: list[Value], signals: int) -> Value:
        if leads:
            terms = [term & lead for term, lead in zip(terms, leads, strict=True)]
        cost = signals + extra_signals
        return tree(library, m, f"{name}_{label}", terms, Value.any, lut_inputs, cost)

    odd = anyone("odd", [digit[0] for digit in digits], signals=1)
    if len(digits[0]) == 1:
        return odd
    upper = anyone("upper", [digit[1] for digit in digits], signals=upper_signals)
    three = anyone("three", [digit[0] & digit[1] for digit in digits], signals=2)
    return Cat(Mux(upper, three, odd), upper)


def _plus_bit(m: Module, name: str, digit: Sequence[Value], bit: Value) -> list[Value]:
    """Return a digit of one or two bits plus `bit`, in as many bits."""
    total = [named(m, f"{name}_0", digit[0] ^ bit)]
    if len(digit) > 1:
        total.append(named(m, f"{name}_1", digit[1] ^ (digit[0] & bit)))
    return total


def _offset(score: Value, offset: int) -> Value:
    """Return `score` + `offset`, or 0 where that is negative."""
    if offset >= 0:
        return score + offset
    return Mux(score > -offset, score - Const(-offset), 0)


class GroupFinder(Part):
    """Finder of one group: `best_i` is digit i of the highest score among its nodes.

    `request_k_i` is the request of its node k for that digit. Combinational.
    """

    def __init__(self, library: Library, scoring: Scoring, size: int) -> None:
        """Ports, for each round i:
            request_k_i: from each of `size` nodes, its digit, any late bit, and whether it leads.
            best_i: the highest digit among the nodes that lead.

        Latency: none.
        """
        self._library = library
        self._scoring = scoring
        self._size = size
        ports: dict[str, object] = {}
        for index, digit in enumerate(scoring.digits):
            for k in range(size):
                ports[f"request_{k}_{index}"] = In(request_width(index, digit))
            ports[f"best_{index}"] = Out(digit.width)
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        for index, digit in enumerate(self._scoring.digits):
            requests = [getattr(self, f"request_{k}_{index}") for k in range(self._size)]
            digits = [list(request)[: digit.width] for request in requests]
            late = [request[digit.width] for request in requests] if digit.late else []
            if digit.late_inverted:
                late = [~bit for bit in late]
            leads = [request[-1] for request in requests] if index > 0 else []

            name = f"round_{index}"
            lut_inputs = self._scoring.lut_inputs
            best = _highest(self._library, m, name, lut_inputs, digits, late=late, leads=leads)
            m.d.comb += getattr(self, f"best_{index}").eq(best)
        return m


class GlobalFinder(Part):
    """Finder over all groups. `best_g_i` is digit i of the highest score in group g.

    With delta = 0, `chosen_g` marks the groups that hold the highest score, while `step` is high.
    With delta > 0, `threshold` is the highest score less delta. Combinational.
    """

    def __init__(self, library: Library, scoring: Scoring, groups: int) -> None:
        """Ports:
            best_g_i: the answer of group g's finder in round i.
            threshold: with delta > 0, the least score that flips.
            step, chosen_g: with delta = 0, that an iteration runs, and that group g may flip in it.

        Latency: none.
        """
        self._library = library
        self._scoring = scoring
        self._groups = groups
        ports = {}
        for index, digit in enumerate(scoring.digits):
            for group in range(groups):
                ports[f"best_{group}_{index}"] = In(digit.width)
        if scoring.delta:
            ports["threshold"] = Out(range(scoring.highest + 1))
            ports |= mode_port(scoring)
        else:
            ports["step"] = In(1)
            for group in range(groups):
                ports[f"chosen_{group}"] = Out(1)
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        scoring = self._scoring
        leads: list[Value] = []  # It is empty in the first round, in which all groups lead.
        best_digits = []
        for index, digit in enumerate(scoring.digits):
            digits = [list(getattr(self, f"best_{g}_{index}")) for g in range(self._groups)]
            name = f"round_{index}"
            highest = _highest(self._library, m, name, scoring.lut_inputs, digits, leads=leads)
            best = named(m, f"best_{index}", highest)
            best_digits.append(best)
            if scoring.needs_leaders(digit):
                leads = _still_leading(m, index, digits, best, leads)

        if scoring.delta:
            above_base = Cat(reversed(best_digits))
            thresholds = [_offset(above_base, scoring.base - mode.delta) for mode in scoring.modes]
            m.d.comb += self.threshold.eq(by_mode(mode_of(self), thresholds))
        else:
            for group, lead in enumerate(leads):
                m.d.comb += getattr(self, f"chosen_{group}").eq(lead & self.step)
        return m


def _still_leading(
    m: Module, index: int, digits: Sequence[Sequence[Value]], best: Value, led: Sequence[Value]
) -> list[Value]:
    """Return for each group whether its digit is the `best`, and it `led` before this round."""
    leads = []
    for group, digit in enumerate(digits):
        conditions = [~(bit ^ best_bit) for bit, best_bit in zip(digit, best, strict=True)]
        if led:
            conditions.append(led[group])
        leads.append(named(m, f"leads_{group}_{index}", reduce(Value.__and__, conditions)))
    return leads
