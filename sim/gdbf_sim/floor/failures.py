"""Failing patterns made as light as they will go, and the sets of bits that they end in."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from gdbf_sim.engines.noise.bsc import Errors
from gdbf_sim.engines.patterns import PatternDecoder
from gdbf_sim.floor import moves
from gdbf_sim.floor.moves import Pattern

LARGEST_TRAP = 40
"""A decoder that ends with more wrong bits than this is lost, not trapped."""
_TRIES, _LANES = 4, 512
"""A round tries each pattern at least this often, and in all enough to fill a kernel."""
_ROUNDS = 20
_LAST_ITERATIONS = 8
_KEPT_OF_A_CLASS = 8


@dataclass(frozen=True)
class Failure:
    """A pattern that the decoder gets wrong. Bits are numbered by their place in the frame."""

    errors: Pattern
    trap: Pattern
    """The wrong bits, in that one of the last iterations with the fewest unsatisfied checks."""
    unsatisfied: int

    @property
    def undetected(self) -> bool:
        return not self.unsatisfied

    @property
    def kind(self) -> tuple[int, int] | None:
        """The class (a, b) of the trapping set or codeword; None if the decoder is lost."""
        lost = len(self.trap) > LARGEST_TRAP and not self.undetected
        return None if lost else (len(self.trap), self.unsatisfied)


def shrunk(decoder: PatternDecoder, failing: Errors, rng: np.random.Generator) -> list[Pattern]:
    """The patterns, each with errors taken away at random for as long as it still fails."""
    tries = max(_TRIES, _LANES // max(len(failing), 1))
    for _ in range(_ROUNDS):
        origins = np.repeat(np.flatnonzero(failing.weights > 1), tries)
        weights = failing.weights[origins]
        keep = weights - np.ceil((weights / 2) ** rng.uniform(-0.5, 1, len(weights))).astype(int)
        lighter = moves.redrawn(failing.picked(origins), keep, keep, rng)
        still = np.flatnonzero(decoder.fails(lighter))
        still = still[np.argsort(-keep[still], kind="stable")]
        order = np.arange(len(failing))
        order[origins[still]] = len(order) + still
        failing = moves.joined([failing, lighter]).picked(order)
        if len(still) <= len(origins) / 200:
            break
    return list(dict.fromkeys(moves.to_lists(failing)))


def classified(decoder: PatternDecoder, patterns: list[Pattern]) -> list[Failure]:
    """Those of the patterns that end with a wrong bit put out."""
    code, last = decoder.link.code, decoder.max_iterations
    errors = moves.from_lists(code.n, patterns)
    limits = range(last, max(last - _LAST_ITERATIONS, 0), -1)
    words = np.array([decoder.words(errors, limit) for limit in limits])
    failures = []
    for pattern, ending in zip(patterns, words.swapaxes(0, 1), strict=True):
        if (ending[0] & decoder.link.counted).any():
            states = [(int(code.syndrome(word).sum()), int(word.sum())) for word in ending]
            best = states.index(min(states))
            trap = tuple(np.flatnonzero(ending[best]).tolist())
            failures.append(Failure(pattern, trap, states[best][0]))
    return failures


def by_class(failures: Iterable[Failure]) -> list[list[Failure]]:
    """The lightest few of each class, and the class with the lightest pattern first."""
    groups: dict[tuple[int, int] | None, list[Failure]] = {}
    for failure in sorted(dict.fromkeys(failures), key=lambda f: (len(f.errors), len(f.trap))):
        groups.setdefault(failure.kind, []).append(failure)
    return [group[:_KEPT_OF_A_CLASS] for group in groups.values()]
