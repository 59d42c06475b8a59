"""What the layered kernel looks up: where each bit and check lies, and each clock's threshold."""

from functools import lru_cache

import numpy as np

from gdbf_model.codes.matrix import Code, Integers
from gdbf_model.codes.structure import circulants
from gdbf_model.rules.layered import arithmetic as plan
from gdbf_sim.engines.graph import PADDING, padded, run_starts
from gdbf_sim.engines.jit import Record
from gdbf_sim.engines.lfsr import lfsr_words
from gdbf_sim.engines.link import Link

PLAIN, ESCAPE, RESTART = range(3)
Taps = tuple[tuple[tuple[int, ...], ...], ...]
"""For each vector of a slice, each of its edges and each of its cells: a place in the rings."""


@lru_cache(maxsize=4)
def layout(link: Link, whole: Code, layers: int, rings: bool) -> tuple[Record, Taps]:
    """The bits lie slice after slice, each of `width` places, in cells of one block column's bits.

    With `rings`, each block row's checks are held twice, end to end. A cell then finds the checks
    on each of its edges in one run of a ring, at a tap that moves with the slice.
    """
    found = circulants(whole)
    assert found is not None
    z, (rows, columns), stride = found.z, found.shape, found.z // layers
    lanes = min(1 << (stride - 1).bit_length(), PADDING) if rings else 1
    pitch, cells = padded(2 * z + PADDING), -(-stride // lanes)
    edges: list[list[int]] = [[] for _ in range(columns)]
    for row, column, shift in found.blocks:
        edges[column].append(row * pitch + z - shift)
    # Cells of one weight stay together.
    order = sorted(range(columns), key=lambda column: -len(edges[column]))
    width, (column_of, position) = padded(columns * cells * lanes), np.divmod(link.numbers, z)
    within = np.argsort(order)[column_of] * cells * lanes + position % stride
    graph = _graph(link.code, position // stride * width + within, layers * width)
    graph.layers, graph.width = layers, width
    if not rings:
        return graph, ()

    in_rings = np.argsort(found.checks)
    graph.in_rings = (in_rings // z * pitch + in_rings % z).astype(np.int32)
    graph.z, graph.stride, graph.rings_size = z, stride, (rows + 1) * pitch
    # A cell with fewer edges than others of its vector reads the zeros past the last ring.
    taps = np.full((width // lanes, len(edges[order[0]])), rows * pitch, np.int32)
    for index, (column, cell) in enumerate((c, cell) for c in order for cell in range(cells)):
        taps[index, : len(edges[column])] = np.add(edges[column], cell * lanes)
    by_edge = taps.reshape(width // PADDING, PADDING // lanes, -1).swapaxes(1, 2)
    return graph, tuple(
        tuple(tuple(edge) for edge in vector if edge[0] != rows * pitch)
        for vector in by_edge.tolist()
    )


def _graph(code: Code, places: Integers, size: int) -> Record:
    ends = places[code.columns]
    return Record(
        n=code.n,
        m=code.m,
        size=size,
        target_start=padded(code.n),
        places=places.astype(np.int32),
        bit_starts=run_starts(np.bincount(ends, minlength=size)),
        checks=code.rows[np.argsort(ends, kind="stable")].astype(np.int32),
        check_starts=run_starts(code.row_weights),
        members=ends.astype(np.uint16 if size <= 2**16 else np.int32),
    )


@lru_cache(maxsize=8)
def clocks(schedule: plan.Schedule, lfsr_state: int, passes: int) -> Record:
    """The threshold and the action of every clock, which are the same for all frames."""
    words = lfsr_words(lfsr_state, plan.DRAW_BITS, passes * (schedule.layers + plan.GAP))
    draws, numbers = words.reshape(passes, -1)[:, : schedule.layers], np.arange(passes)[:, None]
    planned, noise = np.array(schedule.thresholds, np.int32), np.array(schedule.noise, np.int32)
    bonuses = np.array([schedule.bonuses, schedule.later_bonuses], np.int32)
    ages = numbers % (schedule.restart_every or passes)
    restarted = numbers > ages
    noisy = restarted | (ages >= schedule.noise_after)
    escapes = draws >> plan.NOISE_BITS + plan.BONUS_BITS < schedule.escape_below
    escapes &= ages >= schedule.escape_after
    thresholds = planned.take(ages, mode="clip") + noisy * noise[draws % len(noise)]
    thresholds += escapes * bonuses[restarted * 1, (draws >> plan.NOISE_BITS) % 2**plan.BONUS_BITS]
    actions = np.where(ages + 1 == schedule.restart_every, RESTART, escapes * np.uint8(ESCAPE))
    return Record(thresholds=thresholds, actions=actions.astype(np.uint8))
