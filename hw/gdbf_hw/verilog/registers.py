"""The next values of registers as `if` and `case` statements.

In the netlist, a register's next value is a tree of multiplexers. Each multiplexer becomes an
`if`, and registers that test the same condition share it. A branch in which a register keeps its
value is left out. A chain that compares one signal with several constants becomes a `case`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

from gdbf_hw.verilog.bits import (
    MUX,
    Bits,
    Operation,
    first_source,
    is_constant,
    runs,
    single_operation,
)
from gdbf_hw.verilog.expressions import Expressions, Multiplexer
from gdbf_hw.verilog.layout import BLANK, Phrase, case_statement, guarded, if_statement, is_if
from gdbf_hw.verilog.netlist import Netlist

Statement = list[Phrase]
"""The lines of one statement."""
NextValues = dict[Bits, Bits]
"""The next value of each register."""

_MOST_TERMS = 2
"""Logic that reads more wires than this is kept out of the clocked block."""


@dataclass
class _Branches:
    """The next values of some registers, where one condition holds and where it does not."""

    then: NextValues = field(default_factory=dict)
    otherwise: NextValues = field(default_factory=dict)


def name_next_value(netlist: Netlist, register: Bits, value: Bits) -> None:
    """Give a wire to the logic before a register that has no enable, if it is more than a little.

    A simulator evaluates a clocked block on every clock, and a wire only when an input changes.
    """
    has_enable = register in _all_choices(value)
    if has_enable:
        return
    logic = _without_resets(value)
    terms = list(islice(_terms(logic), _MOST_TERMS + 1))
    if len(terms) > _MOST_TERMS and logic not in netlist.values.values():
        netlist.add_wire(f"{first_source(register)}$next", logic)


def updates(expressions: Expressions, next_values: NextValues) -> list[Phrase]:
    """Return the lines that give each register its next value."""
    return _spaced(_statements(expressions, next_values))


def _statements(expressions: Expressions, next_values: NextValues) -> list[Statement]:
    statements: list[Statement] = []
    by_condition: dict[Bits, _Branches] = {}
    for register, value in next_values.items():
        if value == register:
            continue
        chain = expressions.multiplexers(value)
        if not chain:
            statements.append([_assignment(expressions, register, value)])
        elif case := _case(expressions, register, chain):
            statements.append(case)
        else:
            first = chain[0]
            branches = by_condition.setdefault(first.condition, _Branches())
            branches.then[register] = first.then
            branches.otherwise[register] = first.otherwise

    for condition, branches in by_condition.items():
        statements.append(_if(expressions, condition, branches))
    return statements


def _assignment(expressions: Expressions, register: Bits, value: Bits) -> Phrase:
    next_value = expressions.of(value, expressions.states_of(register))
    return next_value.within(f"{expressions.of(register).flat} <= ", ";")


def _if(expressions: Expressions, condition: Bits, branches: _Branches) -> Statement:
    then = updates(expressions, branches.then)
    otherwise = _statements(expressions, branches.otherwise)
    if not then:
        return if_statement(expressions.unary("~", condition), _spaced(otherwise))

    if_lines = if_statement(expressions.of(condition), then)
    else_lines = _else(otherwise)
    if else_lines and len(if_lines) > 1:
        # The `end` of the first branch moves down, to give `end else`.
        return [*if_lines[:-1], else_lines[0].within("end "), *else_lines[1:]]
    return if_lines + else_lines


def _else(statements: list[Statement]) -> list[Phrase]:
    lines = _spaced(statements)
    if not lines:
        return []
    if len(statements) == 1 and is_if(lines[0]):
        return [lines[0].within("else "), *lines[1:]]
    return guarded(Phrase("else"), lines)


def _case(expressions: Expressions, register: Bits, chain: list[Multiplexer]) -> Statement | None:
    """Return a `case`, if the chain starts by comparing one signal with several constants."""
    selector: Bits = ()
    values: dict[Bits, Bits] = {}
    for multiplexer in chain:
        comparison = expressions.comparison(multiplexer.condition)
        if comparison is None:
            break
        signal, constant = comparison
        if (selector and signal != selector) or constant in values:
            break
        selector = signal
        values[constant] = multiplexer.then
        default = multiplexer.otherwise

    if len(values) < 2:
        return None
    states = expressions.states_of(selector)
    if len(selector) < 2 and not states:
        return None

    labelled = [(expressions.of(constant, states), value) for constant, value in values.items()]
    labelled.append((Phrase("default"), default))
    arms = []
    for label, value in labelled:
        body = updates(expressions, {register: value}) or [Phrase(";")]
        arms += guarded(label.within("", ":"), body)
    return case_statement(expressions.of(selector), arms)


def _choices(bits: Bits) -> list[Bits]:
    """Return the two values that `bits` are chosen from, if they are a multiplexer's output."""
    result = single_operation(bits)
    if result is None:
        return []
    operation, low, high = result
    if operation.operator != MUX:
        return []
    _condition, then, otherwise = operation.operands
    return [then[low:high], otherwise[low:high]]


def _all_choices(value: Bits) -> set[Bits]:
    """Return `value`, and every value in the tree of multiplexers that it comes from."""
    seen = set()
    pending = [value]
    while pending:
        bits = pending.pop()
        seen.add(bits)
        pending += [choice for choice in _choices(bits) if choice not in seen]
    return seen


def _without_resets(value: Bits) -> Bits:
    """Strip the multiplexers that choose a constant, so that resets stay in the clocked block."""
    while True:
        varying = [choice for choice in _choices(value) if not is_constant(choice)]
        if len(varying) != 1:
            return value
        value = varying[0]


def _terms(bits: Bits) -> Iterator[str]:
    """Yield the name of a wire for each time that the logic before `bits` reads it."""
    for source, _, _ in runs(bits):
        if isinstance(source, Operation):
            for operand in source.operands:
                yield from _terms(operand)
        elif source is not None:
            yield source


def _spaced(statements: list[Statement]) -> list[Phrase]:
    """Join statements. One that takes several lines stands between blank ones."""
    lines: list[Phrase] = []
    previous: Statement = []
    for statement in statements:
        if previous and (len(previous) > 1 or len(statement) > 1):
            lines.append(BLANK)
        lines += statement
        previous = statement
    return lines
