"""The syndrome weight of every lane, which decides on post-processing.

A pass adds up `weight` as it goes. All that later passes need of it is two planes: the lanes where
it is light, and those where it is light enough for a perturbation. `lightness` is a ring with those
planes of the last few passes.
"""

import numpy as np

from gdbf_sim.engines.jit import Builder, Pointer, Record, Value
from gdbf_sim.engines.sliced import logic

LIGHTNESS_PLANES = 2
_AT_ONCE = 7
"""Checks are counted this many at a time, which takes few gates for each."""


def add_checks(k: Builder, state: Record, start: Value, stop: Value, width: int) -> None:
    """Add to `weight`, which has `width` planes, the checks between two offsets."""
    words = k.vector_words
    zero = k.constant(0, np.uint64, words)

    def add(first: Value, count: int) -> None:
        terms = [(1, (state.syndrome + first).load(at * words, words)) for at in range(count)]
        terms += [(1 << place, state.weight.load(place * words, words)) for place in range(width)]
        for place, plane in enumerate(logic.weighted_sum(terms, width, zero)):
            state.weight[place * words] = plane

    rest = stop - (stop - start) % (_AT_ONCE * words)
    with k.loop(start, rest, _AT_ONCE * words) as check:
        add(check, _AT_ONCE)
    with k.loop(rest, stop, words) as check:
        add(check, 1)


def keep_weight(k: Builder, state: Record, clocks: Record, width: int) -> None:
    """Put the lightness of the pass that has ended into the ring, and clear `weight`."""
    words = k.vector_words
    zero = k.constant(0, np.uint64, words)
    weight = [state.weight.load(place * words, words) for place in range(width)]
    for place in range(width):
        state.weight[place * words] = zero

    lightness = _present_lightness(k, state, clocks)
    for plane in range(LIGHTNESS_PLANES):
        bound = logic.spread(clocks.light_weights[plane].min((1 << width) - 1), width, zero)
        lightness[plane * words] = logic.at_least(bound, weight, logic.changes(weight))


def forget_weights(k: Builder, state: Record, clocks: Record) -> None:
    """Let the syndromes of the fresh lanes count as heavy, until their own have been weighed."""
    words = k.vector_words
    old = ~state.fresh.load(0, words)
    with k.loop(0, clocks.weight_age * (LIGHTNESS_PLANES * words), words) as offset:
        state.lightness[offset] = state.lightness.load(offset, words) & old


def lightness_of(k: Builder, state: Record, clocks: Record, part: Value, lanes: int) -> Value:
    """Return the lightness, from 0 to 2, that this pass sees in one part of so many lanes."""
    planes = _present_lightness(k, state, clocks)
    lightness = k.constant(0, np.uint32, lanes)
    for plane in range(LIGHTNESS_PLANES):
        parts = (planes + plane * k.vector_words).view(f"u{lanes // 8}")
        lightness += parts[part].unpacked(lanes)
    return lightness


def _present_lightness(k: Builder, state: Record, clocks: Record) -> Pointer:
    """Return the planes of the ring that this pass reads, and then replaces."""
    slot = state.now[0] % clocks.weight_age
    planes: Pointer = state.lightness + slot * (LIGHTNESS_PLANES * k.vector_words)
    return planes
