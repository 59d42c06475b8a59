"""A node's momentum counter, in whichever encoding needs the least logic.

The momentum term depends only on the *age*, which is the number of clocks since the bit last
flipped. There are three ways to keep track of it:

- A delay line holds the term's own future bits, and needs no LUT at all.
- A history holds the last few flips, and the latest of them selects the term.
- A binary counter holds the clocks that are left, and a table gives the term.
"""

from collections.abc import Sequence

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value

from gdbf_hw.rtl.logic import lookup, named

# The flip-flops in a node beyond which a binary counter is the better buy.
MAX_DELAY_LINE = 16
MAX_HISTORY = 8

_Future = tuple[int, ...]
"""Whether one bit of the term differs from its final value, in this clock and each later one.

It ends with the first of the zeros that then go on for ever.
"""


def momentum_terms(
    m: Module, modes: Sequence[Sequence[int]], flip: Value, clear: Value | None, own_resets: bool
) -> list[Value]:
    """Return the momentum term of each mode, from each mode's terms by age.

    The modes' terms go side by side through one counter, as the fields of one number.
    """
    width = max(_term_width(by_age) for by_age in modes)
    joined = []
    for terms in zip(*modes, strict=True):
        joined.append(sum(term << (width * mode) for mode, term in enumerate(terms)))

    value = momentum_term(m, joined, flip, clear, own_resets)
    if len(modes) > 1:
        value = named(m, "momentum_by_mode", value)
    return [value[width * mode : width * (mode + 1)] for mode in range(len(modes))]


def momentum_term(
    m: Module, by_age: Sequence[int], flip: Value, clear: Value | None, own_resets: bool
) -> Value:
    """Return a value that is `by_age[a - 1]` a clocks after `flip`, and stays at the last entry.

    `clear` jumps to the last entry. It is None where that many clocks pass between frames anyway.
    `own_resets` allows `flip` to drive the set and reset of flip-flops.
    """
    width = _term_width(by_age)
    if len(by_age) == 1:
        return Const(by_age[0], width)

    after_flip = [_future_after_flip(by_age, j) for j in range(width)]
    stages = _delay_stages(after_flip)
    if own_resets and clear is None and len(stages) <= MAX_DELAY_LINE:
        return _delay_line(m, after_flip, stages, flip) ^ Const(by_age[-1], width)
    if len(by_age) - 1 <= MAX_HISTORY:
        return _history(m, by_age, flip, clear)
    return _counter(m, by_age, flip, clear)


def _term_width(by_age: Sequence[int]) -> int:
    """Return the width of a term. The last one is the largest."""
    return max(by_age[-1].bit_length(), 1)


def _future_after_flip(by_age: Sequence[int], j: int) -> _Future:
    """Return the future of bit j of the term, just after a flip."""
    differs = [((term ^ by_age[-1]) >> j) & 1 for term in by_age]
    while len(differs) > 1 and differs[-2] == differs[-1]:
        differs.pop()
    return tuple(differs)


def _delay_stages(after_flip: list[_Future]) -> list[_Future]:
    """Return the futures that need a flip-flop, which are all the tails that still hold a 1."""
    tails: set[_Future] = set()
    for future in after_flip:
        tails.update(future[start:] for start in range(len(future) - 1))
    return sorted(tails)


def _delay_line(m: Module, after_flip: list[_Future], stages: list[_Future], flip: Value) -> Value:
    """Return which bits of the term differ from their final values, straight from flip-flops.

    A flip loads a bit's whole future through the flip-flops' own set and reset, and the future
    then shifts in. Bits whose futures end alike share those stages.
    """
    # The ECP5's flip-flops power up with the value that their set or reset gives.
    loaded = sum(future[0] << i for i, future in enumerate(stages))
    line = Signal(len(stages), name="momentum_line", init=loaded, reset_less=True)

    def stage(future: _Future) -> Value:
        return line[stages.index(future)] if len(future) > 1 else Const(0, 1)

    shifted = Cat(stage(future[1:]) for future in stages)
    m.d.sync += line.eq(Mux(flip, loaded, shifted))
    return Cat(stage(future) for future in after_flip)


def _history(m: Module, by_age: Sequence[int], flip: Value, clear: Value | None) -> Value:
    """Return the term from a shift register of the last flips, of which the latest decides."""
    width = _term_width(by_age)
    history = Signal(len(by_age) - 1, name="momentum_history", reset_less=True)
    m.d.sync += history.eq(_unless_cleared(Cat(flip, history[:-1]), clear))

    term = Const(by_age[-1], width)
    for age in range(len(history), 0, -1):
        if by_age[age - 1] != by_age[age]:
            term = Mux(history[:age].any(), Const(by_age[age - 1], width), term)
    return term


def _counter(m: Module, by_age: Sequence[int], flip: Value, clear: Value | None) -> Value:
    """Return the term from a count of the clocks that are left until its final value."""
    length = len(by_age) - 1
    left = Signal(range(length + 1), name="momentum_left", reset_less=True)
    counted_down = lookup(left, [0, *range(length)], len(left))
    m.d.sync += left.eq(_unless_cleared(Mux(flip, length, counted_down), clear))
    return lookup(left, by_age[::-1], _term_width(by_age))


def _unless_cleared(value: Value, clear: Value | None) -> Value:
    return value if clear is None else Mux(clear, 0, value)
