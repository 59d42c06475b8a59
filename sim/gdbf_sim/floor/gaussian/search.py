"""A beam search for the dense sets on which a frame's noise is worst.

It starts from the bits with the highest scores, and grows sets a bit at a time. The children of
each class are dealt into a few slots by their labels, and each slot keeps the child whose bits have
the highest sum of scores. The result depends on the scores alone.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gdbf_model.channels.base import Reals
from gdbf_model.codes.matrix import Code, Integers
from gdbf_sim.engines.graph import adjacency
from gdbf_sim.engines.jit import Builder, Record, kernel
from gdbf_sim.floor.gaussian.census import SetClass
from gdbf_sim.floor.gaussian.sets import each_child, parents_record

_SLOTS = 8
_WIDE_UP_TO = 3
"""Sets of up to this many bits do not stand out from the rest of a long frame, so more are kept."""
_BITS_A_WIDE_SLOT = 128


class FoundSets(NamedTuple):
    """The sets of one size that were found in some frames, with an entry for each set."""

    frames: Integers
    classes: Integers
    """Each set's place in the list of classes."""
    members: Integers


def noisy_sets(code: Code, classes: Sequence[SetClass], scores: Reals) -> Iterator[FoundSets]:
    """Yield the sets of each size in turn. `scores` has a row for each frame."""
    class_odd = np.array([set_class.odd for set_class in classes])
    class_sizes = np.array([set_class.size for set_class in classes])
    wide_slots = max(1 << (code.n // _BITS_A_WIDE_SLOT).bit_length(), _SLOTS)

    starts = min(2 * wide_slots, code.n)
    bits = np.argpartition(-scores, starts - 1, axis=1)[:, :starts].ravel()
    found = FoundSets(
        frames=np.repeat(np.arange(len(scores)), starts),
        classes=np.searchsorted(class_odd[class_sizes == 1], code.column_weights[bits]),
        members=bits[:, None],
    )
    yield found

    for size in range(2, class_sizes.max() + 1):
        wanted = np.flatnonzero(class_sizes == size)
        slots = wide_slots if size <= _WIDE_UP_TO else _SLOTS
        found = _best_children(code, found, class_odd, wanted, scores, slots)
        yield found


def _best_children(
    code: Code,
    parents: FoundSets,
    class_odd: Integers,
    wanted: Integers,
    scores: Reals,
    slots: int,
) -> FoundSets:
    """Return each frame's best children in the `wanted` classes."""
    column_by_odd = np.full(class_odd.max() + code.column_weights.max() + 1, -1)
    column_by_odd[class_odd[wanted]] = np.arange(len(wanted))
    shape = (len(scores), len(wanted), slots)
    table = Record(
        frames=np.ascontiguousarray(parents.frames),
        parent_scores=scores[parents.frames[:, None], parents.members].sum(axis=1),
        bit_scores=scores,
        column_by_odd=column_by_odd,
        columns=len(wanted),
        slots=slots,
        scores=np.full(shape, -np.inf),
        parents=np.full(shape, -1),
        bits=np.zeros(shape, np.int64),
    )
    record = parents_record(code, parents.members, class_odd[parents.classes])
    _keep_best(record, adjacency(code), table)

    filled = table.parents >= 0
    frames, columns, _ = np.nonzero(filled)
    members = np.column_stack([parents.members[table.parents[filled]], table.bits[filled]])
    return FoundSets(frames, wanted[columns], members)


@kernel
def _keep_best(k: Builder, parents: Record, graph: Record, table: Record) -> None:
    with each_child(k, parents, graph) as child:
        column = table.column_by_odd[child.odd]
        with k.when(column >= 0):
            frame = table.frames[child.parent]
            first_slot = (frame * table.columns + column) * table.slots
            slot = first_slot + (child.label & (table.slots - 1))
            bit_score = table.bit_scores[frame * graph.n + child.bit]
            score = table.parent_scores[child.parent] + bit_score
            with k.when(score > table.scores[slot]):
                table.scores[slot] = score
                table.parents[slot] = child.parent
                table.bits[slot] = child.bit
