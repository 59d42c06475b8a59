"""A check and a bit as a message-passing rule sees them, with one frame in each lane."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

import numpy as np

from gdbf_sim.engines.jit import Builder, Record, Value


class Check:
    """`messages` has a vector for each edge, and `scratch` room for four."""

    def __init__(
        self, k: Builder, graph: Record, state: Record, index: Value, fresh: Value, neutral: float
    ) -> None:
        self._k, self._state, self._fresh, self._neutral = k, state, fresh, neutral
        self._graph, self.lanes = graph, fresh.lanes
        self._first, self._stop = graph.check_starts[index], graph.check_starts[index + 1]
        self.slots = (self._stop - self._first) * self.lanes
        self.messages, self.scratch = state.messages + self._first * self.lanes, state.scratch
        self.parity = k.variable(k.constant(0, np.uint64))
        """After `listening`, the lanes whose decisions leave this check unsatisfied."""

    @contextmanager
    def listening(self) -> Iterator[tuple[Value, Value, Value]]:
        """For each edge: its slot, its bit's posterior, and this check's last message on it."""
        state, lanes = self._state, self.lanes
        with self._k.loop(self._first, self._stop) as edge:
            bit, slot = self._graph.bits[edge], (edge - self._first) * lanes
            self.parity.set(self.parity ^ state.decisions[bit])
            last = (~self._fresh).choose(self.messages.load(slot, lanes), self._neutral)
            yield slot, state.beliefs.load((2 * bit + 1) * lanes, lanes), last


class Bit:
    def __init__(self, k: Builder, graph: Record, state: Record, index: Value, lanes: int) -> None:
        self._k, self._graph, self._state, self._index = k, graph, state, index
        self.prior: Value = state.beliefs.load(2 * index * lanes, lanes)

    @contextmanager
    def listening(self) -> Iterator[Value]:
        """The message from each of the bit's checks."""
        starts, lanes = self._graph.bit_starts, self.prior.lanes
        with self._k.loop(starts[self._index], starts[self._index + 1]) as place:
            yield self._state.messages.load(self._graph.edges[place] * lanes, lanes)


class Rule(Protocol):
    @property
    def neutral(self) -> float:
        """The message that says nothing."""

    def prior(self, k: Builder, values: Value) -> Value:
        """The channel's messages, from its samples times the gain."""

    def update(self, k: Builder, check: Check) -> None:
        """Overwrite the check's messages with the next ones."""

    def decide(self, k: Builder, bit: Bit) -> tuple[Value, Value]:
        """The bit's posterior, and the lanes where it is a 1. A tie goes to the channel."""
