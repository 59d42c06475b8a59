"""The three terms of a node's score under the layered rule, each in one mode.

Without history and post-processing a term is as the folded core's. With them it is a table.

A bit's history is the count of its unsatisfied checks in its last pass. A frame begins with all the
bits of that count set, which is more checks than the bit has and stands for no history.
"""

from collections.abc import Sequence

from amaranth.hdl import Cat, Module, Value

from gdbf_hw.rtl import gates
from gdbf_hw.rtl.gates import Number
from gdbf_hw.rtl.logic import lookup, named
from gdbf_hw.rtl.terms import channel_index, channel_table, channel_term_in_mode
from gdbf_model.rules.layered.scores import LayeredScores


def memory_term(
    m: Module, name: str, scores: LayeredScores, weight: int, left: Value, history: Value
) -> Number:
    """Return the momentum and the history, from the passes `left` and the `history`."""
    length = len(scores.momentum[weight]) - 1
    ages = [max(length - passes, 0) for passes in range(1 << len(left))]
    counts: list[int | None] = [None]
    index = left
    if scores.arithmetic.history:
        counts = [count if count <= weight else None for count in range(1 << len(history))]
        index = named(m, f"{name}_index", Cat(left, history))
    table = [scores.memory_term(weight, age, count) for count in counts for age in ages]
    return looked_up(m, name, index, table)


def vote_term(
    m: Module, name: str, scores: LayeredScores, weight: int, count: Value, post: Value
) -> Number:
    """Return the votes of `count` unsatisfied checks, with their bonus while `post` is high."""
    if weight == 0:
        return []
    plain = scores.votes(weight, in_post=False)
    with_bonus = scores.votes(weight, in_post=scores.has_post)
    if with_bonus == plain:
        return gates.scale(m, name, list(count), scores.vote[weight], weight)
    table = [votes for pair in zip(plain, with_bonus, strict=True) for votes in pair]
    return looked_up(m, name, named(m, f"{name}_index", Cat(post, count)), table)


def channel_term(
    m: Module, name: str, scores: LayeredScores, linear: Sequence[Value], post: Value
) -> Number:
    """Return the channel term from the bits of the linear one, weakened while `post` is high."""
    if not scores.has_post:
        return channel_term_in_mode(m, name, scores, linear)
    index = channel_index(m, name, scores, linear)
    table = channel_table(scores.channel_term, len(index))
    table += channel_table(scores.post_channel_term, len(index))
    return looked_up(m, name, named(m, f"{name}_index", Cat(index, post)), table)


def looked_up(m: Module, name: str, index: Value, table: Sequence[int]) -> Number:
    """Return the bits of `table[index]`, which are as many as its largest entry needs."""
    return list(named(m, name, lookup(index, table, max(table).bit_length())))
