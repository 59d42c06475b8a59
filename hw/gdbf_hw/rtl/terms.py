"""The parts of a node's score that depend on `levels` and on the mode."""

from collections.abc import Sequence
from typing import Any, TypeVar

from amaranth.hdl import Cat, Const, Module, Mux, Value
from amaranth.lib.wiring import In

from gdbf_hw.rtl import gates
from gdbf_hw.rtl.gates import Bit, Number, as_value
from gdbf_hw.rtl.logic import lookup, named
from gdbf_model.rules.scores import CoreScores, Scores

_Mode = TypeVar("_Mode", bound=Scores)


def mode_port(scores: CoreScores) -> dict[str, Any]:
    """The port by which a part learns the mode of the frame in the nodes, if there are several."""
    return {"mode": In(scores.mode_bits)} if scores.mode_bits else {}


def mode_of(owner: Any) -> Value:
    """That port of a part, or that member of a core's signature. With one mode it is 0."""
    return getattr(owner, "mode", Const(0))


def by_mode(mode: Value, values: Sequence[Value]) -> Value:
    """The value of that mode. An unknown mode gets the first."""
    chosen, *others = values
    for number, value in enumerate(others, 1):
        chosen = Mux(mode == number, value, chosen)
    return chosen


def bits_by_mode(m: Module, name: str, mode: Value, numbers: Sequence[Number]) -> Number:
    """As `by_mode`, for numbers that are lists of bits."""
    if len(numbers) == 1:
        return numbers[0]
    width = max(map(len, numbers))
    return list(named(m, name, by_mode(mode, [as_value(it, width) for it in numbers])))


def in_mode(name: str, modes: Sequence[_Mode]) -> list[tuple[str, _Mode]]:
    """Each mode's scores, with a name for its own copy of a net."""
    several = len(modes) > 1
    return [(f"{name}_in_mode_{i}" if several else name, it) for i, it in enumerate(modes)]


def channel_term(m: Module, scores: CoreScores, mode: Value, even: Sequence[Value]) -> Number:
    """The channel's part of a score, from `even`, which it is for evenly spaced, widest samples.

    That is the sample's magnitude, inverted if the bit agrees with it, below the bit `disagrees`.
    """
    terms = [weighted(m, name, own, even) for name, own in in_mode("channel_term", scores.modes)]
    return bits_by_mode(m, "channel_term", mode, terms)


def weighted(m: Module, name: str, scores: Scores, even: Sequence[Value]) -> list[Bit]:
    """As `channel_term`, in one mode."""
    *low, disagrees = even
    if not scores.soft:
        return gates.scale(m, name, [disagrees], scores.max_channel, 1)
    size = (len(scores.levels) - 1).bit_length() if scores.levels else scores.sample_bits - 1
    if 0 < size < len(low):
        beyond = named(m, f"{name}_saturates", Cat(bit == disagrees for bit in low[size:]).any())
        low = [Mux(beyond, disagrees, bit) for bit in low[:size]]
    if not scores.levels:
        return [*low, disagrees]
    magnitudes = range(1 << size)
    table = [scores.channel_term(magnitude, False) for magnitude in reversed(magnitudes)]
    table += [scores.channel_term(magnitude, True) for magnitude in magnitudes]
    index = named(m, f"{name}_index", Cat(low[:size], disagrees))
    return list(named(m, name, lookup(index, table, scores.max_channel.bit_length())))
