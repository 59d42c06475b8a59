"""A node's momentum counter, in whichever encoding needs the least logic."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value

from gdbf_hw.rtl.logic import lookup, named

# Flip-flops a node beyond which a binary counter is the better buy.
MAX_DELAY_LINE = 16
MAX_HISTORY = 8


def momentum_terms(
    m: Module, modes: Sequence[Sequence[int]], flip: Value, clear: Value | None, own_resets: bool
) -> list[Value]:
    """The `momentum_term` of each mode. Their values go side by side through one counter."""
    width = max(1, *(by_age[-1].bit_length() for by_age in modes))
    ages = zip(*modes, strict=True)
    joined = [sum(term << width * mode for mode, term in enumerate(terms)) for terms in ages]
    value = momentum_term(m, joined, flip, clear, own_resets)
    value = value if len(modes) == 1 else named(m, "momentum_by_mode", value)
    return [value[width * mode :][:width] for mode in range(len(modes))]


def momentum_term(
    m: Module, by_age: Sequence[int], flip: Value, clear: Value | None, own_resets: bool
) -> Value:
    """The value `by_age[a - 1]` a cycles after `flip`; the last entry holds from then on.

    `clear` jumps to the last entry. It is None where that many cycles pass between frames anyway.
    """
    width = max(by_age[-1].bit_length(), 1)
    if len(by_age) == 1:
        return Const(by_age[0], width)
    patterns = [_trimmed([(v ^ by_age[-1]) >> j & 1 for v in by_age]) for j in range(width)]
    futures = sorted({pattern[i:] for pattern in patterns for i in range(len(pattern) - 1)})
    if own_resets and clear is None and len(futures) <= MAX_DELAY_LINE:
        return _delay_line(m, patterns, futures, flip) ^ Const(by_age[-1], width)
    if len(by_age) - 1 <= MAX_HISTORY:
        return _history(m, by_age, width, flip, clear)
    return _counter(m, by_age, width, flip, clear)


def _trimmed(pattern: list[int]) -> tuple[int, ...]:
    while len(pattern) > 1 and pattern[-2] == pattern[-1]:
        pattern.pop()
    return tuple(pattern)


def _delay_line(
    m: Module, patterns: list[tuple[int, ...]], futures: list[tuple[int, ...]], flip: Value
) -> Value:
    """Each bit's departure from its final value is a flip-flop, and the counter needs no LUT.

    A flip loads a bit's whole future through the flip-flops' own set and reset, and the future
    then shifts in. Bits whose futures end alike share those stages.
    """
    # The ECP5's flip-flops power up with the value that their set or reset gives.
    after_flip = sum(future[0] << i for i, future in enumerate(futures))
    line = Signal(len(futures), name="momentum_line", init=after_flip, reset_less=True)

    def stage(future: tuple[int, ...]) -> Value:
        return line[futures.index(future)] if len(future) > 1 else Const(0, 1)

    m.d.sync += line.eq(Mux(flip, after_flip, Cat(stage(future[1:]) for future in futures)))
    return Cat(stage(pattern) for pattern in patterns)


def _history(
    m: Module, by_age: Sequence[int], width: int, flip: Value, clear: Value | None
) -> Value:
    """A plain shift register of the last flips; the latest one decides the term."""
    history = Signal(len(by_age) - 1, name="momentum_history", reset_less=True)
    following = Cat(flip, history[:-1])
    m.d.sync += history.eq(following if clear is None else Mux(clear, 0, following))
    term = Const(by_age[-1], width)
    for age in range(len(history), 0, -1):
        if by_age[age - 1] != by_age[age]:
            term = Mux(history[:age].any(), Const(by_age[age - 1], width), term)
    return term


def _counter(
    m: Module, by_age: Sequence[int], width: int, flip: Value, clear: Value | None
) -> Value:
    length = len(by_age) - 1
    left = Signal(range(length + 1), name="momentum_left", reset_less=True)
    following = Mux(flip, length, lookup(left, [0, *range(length)], len(left)))
    m.d.sync += left.eq(following if clear is None else Mux(clear, 0, following))
    return lookup(left, by_age[::-1], width)
