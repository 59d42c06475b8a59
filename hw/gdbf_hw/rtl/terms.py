"""The parts of a node's score that depend on `levels` and on the mode.

A core with several modes builds whatever differs between them once for each, and the mode of the
frame in the nodes selects among the results.

The channel term of a score is high when a bit disagrees with a strong sample, and low when it
agrees with one. A node first makes the *linear* term, which is right for samples of full width with
evenly spaced levels. Its top bit says that the decision disagrees with the sample. Below that is
the sample's magnitude, inverted if the decision agrees. A mode with narrower samples saturates that
magnitude, and a mode with `levels` looks it up in a table.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from amaranth.hdl import Cat, Const, Module, Mux, Value
from amaranth.lib.wiring import In

from gdbf_hw.rtl import gates
from gdbf_hw.rtl.gates import Bit, Number, as_value
from gdbf_hw.rtl.logic import lookup, named
from gdbf_model.rules.scores import CoreScores, Scores

_Mode = TypeVar("_Mode", bound=Scores)


def mode_port(scores: CoreScores) -> dict[str, Any]:
    """Return the port by which a part learns the frame's mode, if there are several modes."""
    return {"mode": In(scores.mode_bits)} if scores.mode_bits else {}


def mode_of(owner: Any) -> Value:
    """Return the `mode` of a part or of a core's interface. Where there is one mode, it is 0."""
    return getattr(owner, "mode", Const(0))


def by_mode(mode: Value, values: Sequence[Value]) -> Value:
    """Select one of `values`, which has an entry for each mode. An unknown mode gets the first."""
    chosen, *others = values
    for number, value in enumerate(others, start=1):
        chosen = Mux(mode == number, value, chosen)
    return chosen


def bits_by_mode(m: Module, name: str, mode: Value, numbers: Sequence[Number]) -> Number:
    """Select one of `numbers`, which has a list of bits for each mode."""
    if len(numbers) == 1:
        return numbers[0]
    width = max(len(number) for number in numbers)
    values = [as_value(number, width) for number in numbers]
    return list(named(m, name, by_mode(mode, values)))


def each_mode(modes: Sequence[_Mode]) -> list[tuple[str, _Mode]]:
    """Return each mode's scores, after the suffix for the names of that mode's own nets."""
    if len(modes) == 1:
        return [("", modes[0])]
    return [(f"_in_mode_{number}", mode) for number, mode in enumerate(modes)]


def next_left(left: Value, flip: Value, length: int) -> Value:
    """Return the iterations of momentum that are left an iteration later. A flip gives `length`."""
    # A count never passes the length, so the table may do as it likes there.
    one_less = [max(count - 1, 0) for count in range(1 << len(left))]
    counted_down = lookup(left, one_less, len(left))
    return Mux(flip, length, counted_down)[: len(left)]


def channel_term(m: Module, scores: CoreScores, mode: Value, linear: Sequence[Value]) -> Number:
    """Return the channel term of the frame's mode, from the bits of the linear term."""
    terms = [
        channel_term_in_mode(m, f"channel_term{suffix}", mode_scores, linear)
        for suffix, mode_scores in each_mode(scores.modes)
    ]
    return bits_by_mode(m, "channel_term", mode, terms)


def channel_term_in_mode(
    m: Module, name: str, scores: Scores, linear: Sequence[Value]
) -> list[Bit]:
    """Return the channel term of one mode, from the bits of the linear term."""
    if not scores.soft:
        return gates.scale(m, name, linear[-1:], scores.max_channel, most=1)
    index = channel_index(m, name, scores, linear)
    if not scores.levels:
        return index
    table = channel_table(scores.channel_term, len(index))
    term = lookup(named(m, f"{name}_index", Cat(index)), table, scores.max_channel.bit_length())
    return list(named(m, name, term))


def channel_index(m: Module, name: str, scores: Scores, linear: Sequence[Value]) -> list[Bit]:
    """Return the linear term, cut down to the magnitudes that one mode tells apart."""
    *magnitude, disagrees = linear
    width = (len(scores.levels) - 1).bit_length() if scores.levels else scores.sample_bits - 1
    if 0 < width < len(magnitude):
        # A bit of the magnitude is set if it equals `disagrees`, as it is inverted otherwise.
        high_bits = Cat(bit == disagrees for bit in magnitude[width:])
        saturates = named(m, f"{name}_saturates", high_bits.any())
        magnitude = [Mux(saturates, disagrees, bit) for bit in magnitude[:width]]
    return [*magnitude[:width], disagrees]


def channel_table(term: Callable[[int, bool], int], index_bits: int) -> list[int]:
    """Return the `term` of a magnitude and a disagreement, for each value of `channel_index`."""
    magnitudes = range(1 << (index_bits - 1))
    agreeing = [term(magnitude, False) for magnitude in reversed(magnitudes)]
    disagreeing = [term(magnitude, True) for magnitude in magnitudes]
    return agreeing + disagreeing
