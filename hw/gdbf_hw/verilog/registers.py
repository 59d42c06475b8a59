"""The next values of registers as `if` and `case` statements."""

from collections.abc import Iterator
from itertools import islice

from gdbf_hw.verilog.expressions import Expressions
from gdbf_hw.verilog.layout import BLANK, Phrase, guarded, indented
from gdbf_hw.verilog.netlist import Bits, Netlist, Operation, constant_of, runs

Statement = list[Phrase]
_MOST_TERMS = 2


def name_next_value(netlist: Netlist, register: Bits, value: Bits) -> None:
    """Give a wire to the logic before a register that has no enable, if it is more than a little.

    A simulator evaluates a clocked block on every clock, and a wire only when an input changes.
    """
    pending, seen = [value], set()
    while pending:
        seen.add(bits := pending.pop())
        pending += set(_arms(bits)) - seen
    # Resets stay in the clocked block.
    while len(varying := [bits for bits in _arms(value) if constant_of(bits) is None]) == 1:
        value = varying[0]
    large = any(islice(_terms(value), _MOST_TERMS, None))
    if large and register not in seen and value not in netlist.values.values():
        netlist.add_wire(f"{register[0][0]}$next", value)


def updates(text: Expressions, values: dict[Bits, Bits]) -> list[Phrase]:
    """The lines that give each register its value. Those that test one condition share an `if`."""
    return _spaced(_statements(text, values))


def _statements(text: Expressions, values: dict[Bits, Bits]) -> list[Statement]:
    statements: list[Statement] = []
    branches: dict[Bits, tuple[dict[Bits, Bits], dict[Bits, Bits]]] = {}
    for register, value in values.items():
        if not (chain := text.multiplexers(value)):
            new = text.of(value, text.states_of(register))
            statements += [[new.within(f"{text.of(register).flat} <= ", ";")]] * (value != register)
        elif case := _case(text, register, chain):
            statements.append(case)
        else:
            then, otherwise = branches.setdefault(chain[0][0], ({}, {}))
            _, then[register], otherwise[register] = chain[0]
    return statements + [_if(text, condition, *arms) for condition, arms in branches.items()]


def _if(
    text: Expressions, condition: Bits, then: dict[Bits, Bits], otherwise: dict[Bits, Bits]
) -> Statement:
    first, others = updates(text, then), _statements(text, otherwise)
    if not first:
        return guarded(text.unary("~", condition).within("if (", ")"), _spaced(others))
    first, rest = guarded(text.of(condition).within("if (", ")"), first), _spaced(others)
    if len(others) == 1 and rest[0].flat.startswith("if "):
        rest[0] = rest[0].within("else ")
    elif rest:
        rest = guarded(Phrase("else"), rest)
    if rest and first[1:]:
        return [*first[:-1], rest[0].within("end "), *rest[1:]]
    return first + rest


def _case(text: Expressions, register: Bits, chain: list[list[Bits]]) -> Statement:
    """A `case`, if the chain starts by comparing one signal with several constants."""
    test: Bits = ()
    arms: dict[Bits, Bits] = {}
    for condition, then, otherwise in chain:
        equal = text.comparison(condition)
        if not equal or equal[0] != (test or equal[0]) or equal[1] in arms:
            break
        test, arms[equal[1]], default = equal[0], then, otherwise
    if len(arms) < 2 or not (test[1:] or text.states_of(test)):
        return []
    labelled = [(text.of(label, text.states_of(test)), value) for label, value in arms.items()]
    body = []
    for label, value in [*labelled, (Phrase("default"), default)]:
        body += guarded(label.within("", ":"), updates(text, {register: value}) or [Phrase(";")])
    return [text.of(test).within("case (", ")"), *indented(body), Phrase("endcase")]


def _arms(bits: Bits) -> list[Bits]:
    """What `bits` are chosen from, if they are a multiplexer's output."""
    (source, low, high), *others = runs(bits)
    if others or not isinstance(source, Operation) or source.operator != "?":
        return []
    return [arm[low:high] for arm in source.operands[1:]]


def _terms(bits: Bits) -> Iterator[str]:
    for source, _, _ in runs(bits):
        if isinstance(source, Operation):
            yield from (term for operand in source.operands for term in _terms(operand))
        elif source:
            yield source


def _spaced(statements: list[Statement]) -> list[Phrase]:
    """A statement of several lines stands between blank ones."""
    lines: list[Phrase] = []
    for before, statement in zip([[], *statements], statements, strict=False):
        lines += [BLANK] * bool(before and (before[1:] or statement[1:])) + statement
    return lines
