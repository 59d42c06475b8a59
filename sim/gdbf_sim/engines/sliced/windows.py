"""The planes of the paper's rule that follow each lane's age: its past steps, and its enables."""

import numpy as np

from gdbf_sim.engines.jit import Builder, Record, kernel
from gdbf_sim.engines.sliced.lanes import ages_of
from gdbf_sim.engines.sliced.layout import WORD_LANES
from gdbf_sim.engines.sliced.logic import select

_UNROLL = 8


@kernel
def move(k: Builder, state: Record, rule: Record) -> None:
    """Move all these planes on by one step."""
    _remember(k, state, rule)
    with k.when(rule.randomised.differs(0)):
        _append_enables(k, state, rule)
        _move_enables(k, state, rule)


def _remember(k: Builder, state: Record, rule: Record) -> None:
    """Shift `remembered`, whose plane i has the lanes that held their frame i + 1 steps ago."""
    words = k.vector_words
    remembered = state.remembered
    old = ~state.fresh.load(0, words)
    with k.loop((rule.history - 1) * words, 0, -words) as offset:
        remembered[offset] = remembered.load(offset - words, words) & old
    remembered[0] = old


def _append_enables(k: Builder, state: Record, rule: Record) -> None:
    """Put each lane's newest enable in the plane past the window's end, and set `certain`."""
    words = k.vector_words
    newest = rule.enables + (rule.window - 1)
    with k.loop(0, words) as word:
        ages = ages_of(state, word * WORD_LANES, WORD_LANES)
        state.certain[word] = (ages < rule.random_after).packed()
        state.ages[0] = ages.min(rule.max_iterations)  # An idle lane's age has no bound.
        with k.loop(0, WORD_LANES, _UNROLL) as start:
            for lane in range(_UNROLL):
                age = (state.ages + start)[lane]
                (state.entering + start)[lane] = newest[age]
        entering = state.entering.load(0, WORD_LANES).differs(0).packed()
        state.window[rule.window * words + word] = entering


def _move_enables(k: Builder, state: Record, rule: Record) -> None:
    """Shift the flip enables along by one step.

    Plane j of `window` has each lane's enables[age + j]. `enabled` is the same, but has all ones in
    the lanes that have not yet reached `random_after`.
    """
    words = k.vector_words
    fresh = state.fresh.load(0, words)
    certain = state.certain.load(0, words)
    with k.loop(0, rule.window) as place:
        at_age_zero = (-rule.enables[place]).astype(np.uint64).spread(words)
        moved = select(fresh, at_age_zero, state.window.load((place + 1) * words, words))
        state.window[place * words] = moved
        state.enabled[place * words] = moved | certain
