"""Turning failing patterns into the examples that a floor shows.

A pattern is first shrunk by a random descent: some errors are taken away, and the lightest such
pattern that still fails takes its place. It is then classified by the bits that stay wrong.
"""

from collections.abc import Sequence

import numpy as np

from gdbf_model import Design
from gdbf_model.codes.matrix import Bits
from gdbf_sim.engines.noise.bsc import Errors
from gdbf_sim.engines.patterns import PatternDecoder
from gdbf_sim.floor.failures import Failure, Pattern
from gdbf_sim.floor.hard import moves
from gdbf_sim.floor.hard.batches import from_lists, replaced, to_lists

_LEAST_TRIES = 4
_LANES = 512
"""A round has enough tries in all to fill this many lanes of a kernel."""
_MOST_ROUNDS = 20
_TRIES_A_SUCCESS = 200
"""The descent ends when no more than one in so many tries still fails."""
_LAST_ITERATIONS = 8
"""A trapped decoder oscillates, so its trap is looked for in this many iterations."""


def shrunk(decoder: PatternDecoder, failing: Errors, rng: np.random.Generator) -> list[Pattern]:
    """Take errors away from each pattern at random, for as long as it still fails."""
    tries = max(_LEAST_TRIES, _LANES // max(len(failing), 1))
    for _ in range(_MOST_ROUNDS):
        origins = np.repeat(np.flatnonzero(failing.weights > 1), tries)
        weights = failing.weights[origins]
        # A try removes from one error to half of them, and most often few.
        removed = np.ceil((weights / 2) ** rng.uniform(-0.5, 1, len(weights))).astype(int)
        keep = weights - removed
        lighter = moves.redrawn(failing.picked(origins), keep, keep, rng)

        still_failing = np.flatnonzero(decoder.fails(lighter))
        lightest_last = still_failing[np.argsort(-keep[still_failing], kind="stable")]
        failing = replaced(failing, origins[lightest_last], lighter, lightest_last)
        if len(still_failing) <= len(origins) / _TRIES_A_SUCCESS:
            break
    return list(dict.fromkeys(to_lists(failing)))


def classified(decoder: PatternDecoder, patterns: list[Pattern]) -> list[Failure]:
    """Return a `Failure` for each of the patterns that ends with a wrong bit put out."""
    code = decoder.link.code
    errors = from_lists(code.n, patterns)
    limits = range(decoder.max_iterations, max(decoder.max_iterations - _LAST_ITERATIONS, 0), -1)
    words_by_limit = np.array([decoder.words(errors, limit) for limit in limits])

    failures = []
    for pattern, words in zip(patterns, words_by_limit.swapaxes(0, 1), strict=True):
        final_word = words[0]
        if (final_word & decoder.link.counted).any():
            trap = min(words, key=lambda word: (code.syndrome(word).sum(), word.sum()))
            unsatisfied = int(code.syndrome(trap).sum())
            failures.append(Failure(pattern, tuple(np.flatnonzero(trap).tolist()), unsatisfied))
    return failures


def all_fail(decoder: PatternDecoder, failures: Sequence[Failure]) -> bool:
    """Return whether this decoder fails on every one of the examples."""
    errors = from_lists(decoder.link.code.n, [failure.errors for failure in failures])
    return bool(decoder.fails(errors).all())


def received_frames(design: Design, failures: Sequence[Failure]) -> Bits:
    """Return each example as the frame that is received if the zero codeword is sent."""
    errors = np.zeros((len(failures), design.framing.length), np.uint8)
    for row, failure in zip(errors, failures, strict=True):
        row[list(failure.errors)] = 1
    frames: Bits = errors ^ design.framing.sequence
    return frames
