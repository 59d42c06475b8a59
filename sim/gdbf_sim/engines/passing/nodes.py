"""A check and a bit as a message-passing rule sees them, with one frame in each lane."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, Protocol

import numpy as np

from gdbf_sim.engines.jit import Builder, Pointer, Record, Value

SCRATCH_VECTORS = 4
"""How many vectors a rule may keep for each edge of the check that it is updating."""


class CheckInput(NamedTuple):
    """What a check hears on one edge."""

    slot: Value
    """Where the edge's vector starts among the check's messages."""
    posterior: Value
    """The posterior of the edge's bit."""
    last_message: Value
    """What this check last sent on the edge."""


class PassingCheck:
    """One check. `messages` has a vector for each of its edges, up to the index `slots`."""

    def __init__(
        self, k: Builder, graph: Record, state: Record, index: Value, fresh: Value, neutral: float
    ) -> None:
        """Take the check `index`. In the `fresh` lanes, its last messages count as `neutral`."""
        self._k = k
        self._graph = graph
        self._state = state
        self._fresh = fresh
        self._neutral = neutral
        self._first_edge = graph.check_starts[index]
        self._end_edge = graph.check_starts[index + 1]

        self.lanes = fresh.lanes
        self.slots = (self._end_edge - self._first_edge) * self.lanes
        self.messages = state.messages + self._first_edge * self.lanes
        self.scratch = state.scratch
        self.factor: Value = state.factor
        self.parity = k.variable(k.constant(0, np.uint64))
        """After `listening`, the lanes whose decisions leave this check unsatisfied."""

    @contextmanager
    def listening(self) -> Iterator[CheckInput]:
        """Loop over the check's edges."""
        lanes = self.lanes
        with self._k.loop(self._first_edge, self._end_edge) as edge:
            bit = self._graph.bits[edge]
            slot = (edge - self._first_edge) * lanes
            self.parity.set(self.parity ^ self._state.decisions[bit])
            last_message = (~self._fresh).choose(self.messages.load(slot, lanes), self._neutral)
            posterior = self._state.beliefs.load((2 * bit + 1) * lanes, lanes)
            yield CheckInput(slot, posterior, last_message)

    @contextmanager
    def answering(self) -> Iterator[tuple[Value, Pointer]]:
        """Loop over the check's edges, with the slot of each and where its bit's posterior is."""
        lanes = self.lanes
        with self._k.loop(self._first_edge, self._end_edge) as edge:
            posterior = self._state.beliefs + (2 * self._graph.bits[edge] + 1) * lanes
            yield (edge - self._first_edge) * lanes, posterior


class PassingBit:
    """One bit. `prior` is its message from the channel, and `posterior` its latest posterior."""

    def __init__(self, k: Builder, graph: Record, state: Record, index: Value, lanes: int) -> None:
        self._k = k
        self._graph = graph
        self._state = state
        self._index = index
        self.prior: Value = state.beliefs.load(2 * index * lanes, lanes)
        self.posterior: Value = state.beliefs.load((2 * index + 1) * lanes, lanes)

    @contextmanager
    def listening(self) -> Iterator[Value]:
        """Loop over the messages from the bit's checks."""
        starts = self._graph.bit_starts
        lanes = self.prior.lanes
        with self._k.loop(starts[self._index], starts[self._index + 1]) as place:
            yield self._state.messages.load(self._graph.edges[place] * lanes, lanes)


class MessageRule(Protocol):
    """What the nodes of a message-passing decoder compute."""

    @property
    def neutral(self) -> float:
        """The message that says nothing."""

    def message_type(self, column_weight: int) -> np.dtype[Any]:
        """Return a type that holds a message, and the posterior of a bit of up to this weight."""

    def prior(self, k: Builder, values: Value) -> Value:
        """Return the channel's messages, given its samples times the gain."""

    def update(self, k: Builder, check: PassingCheck) -> None:
        """Overwrite the check's messages with the next ones."""

    def decide(self, k: Builder, bit: PassingBit) -> tuple[Value, Value]:
        """Return the bit's posterior, and the lanes where it is a 1. A tie goes to the channel."""
