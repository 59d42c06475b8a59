"""The algebra of an encoder, worked out before any hardware. docs/encoder.md derives it."""

from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gdbf_model import Code, Design, encode
from gdbf_model.codes.encoding import surplus_bits, surplus_rule
from gdbf_model.codes.matrix import Bits, Integers
from gdbf_model.codes.structure import circulants
from gdbf_model.encoder import EncoderStreams


class Run(NamedTuple):
    """Beats in which a lane's bits all enter the turning syndrome at the same `places`."""

    first: int
    last: int
    lane: int
    places: tuple[int, ...]


class Plan:
    """The constants of an encoder.

    The syndrome is a ring of Z bits for each block row. The parity is a ring for each block column
    that has a parity bit, and each step of the solver turns those rings by `stride` places.
    """

    def __init__(self, design: Design) -> None:
        self.design, self.streams = design, EncoderStreams(design)
        self.z, code = self.streams.z, design.code
        # Circulants may have been found with the checks in another order.
        found = circulants(code)
        rows = np.argsort(found.checks)[code.rows] if found else code.rows
        self._code = Code(code.n, code.m, rows, code.columns) if found else code
        self._parity = np.setdiff1d(np.arange(code.n), code.information_bits)
        self._columns = np.unique(self._parity // self.z)
        self.surplus = surplus_bits(code, self.z)
        self.parity_bits = len(self._columns) * self.z
        self.syndrome_terms = code.m // self.z * self.streams.stride
        self.slack = code.m - code.rank if self.streams.steps > 1 else 0
        """Bits that hold what no parity can account for, while only some of the syndrome is in."""

    @property
    def terms(self) -> int:
        """What the solver sums in a step: syndrome bits, then slack, then surplus."""
        return self.syndrome_terms + self.slack + len(self.surplus)

    @cached_property
    def runs(self) -> list[Run]:
        """How the information enters the syndrome, whose rings turn by `lanes` places a beat."""
        lanes, z, runs = self.design.lanes, self.z, []
        for lane in range(min(lanes, self.design.framing.k)):
            bits = self.design.framing.information[lane::lanes]
            # The bit of the same block column that would enter as this one does, in beat 0.
            alike = _turned(bits, -lanes * np.arange(len(bits)), z)
            firsts = np.flatnonzero(np.diff(alike, prepend=-1)).tolist()
            for first, end in zip(firsts, [*firsts[1:], len(bits)], strict=True):
                if places := tuple(self._code.neighbours[alike[first]].tolist()):
                    runs.append(Run(first, end - 1, lane, places))
        return runs

    def runs_by_beats(self) -> dict[tuple[int, int], list[Run]]:
        groups = defaultdict(list)
        for run in sorted(self.runs):
            groups[run.first, run.last].append(run)
        return groups

    def place_of(self, bits: Integers, *, corrected: bool = True) -> Integers:
        """Where the parity rings hold these code bits, before or after the surplus is put right."""
        streams, z = self.streams, self.z
        steps = streams.steps - 1 + (corrected and len(self.surplus) > 0)
        turn = (streams.beats - 1) * self.design.lanes + steps * streams.stride
        return np.asarray(np.searchsorted(self._columns, bits // z) * z + (bits - turn) % z)

    @cached_property
    def matrix(self) -> Bits:
        """For each of the solver's terms: what it adds to each parity bit, then to the slack."""
        code, z, stride = self._code, self.z, self.streams.stride
        # A word of [I | the parity columns] has a syndrome on the left and its solution on the
        # right. The bits of the syndrome that the others imply are the slack.
        edges = np.isin(code.columns, self._parity)
        rows = np.r_[np.arange(code.m), code.rows[edges]]
        columns = np.r_[: code.m, code.m + np.searchsorted(self._parity, code.columns[edges])]
        system = Code(code.m + len(self._parity), code.m, rows, columns)
        slack = np.setdiff1d(np.arange(code.m), system.information_bits)[: self.slack]
        read = (np.arange(0, code.m, z)[:, None] + np.arange(stride)).ravel()
        checks = np.r_[read, _turned(slack, -stride, z)]
        words = encode(system, np.equal.outer(checks, system.information_bits))

        matrix = np.zeros((self.terms, self.parity_bits + self.slack), dtype=np.uint8)
        unturned = np.searchsorted(self._columns, self._parity // z) * z + self._parity % z
        matrix[: len(checks), unturned] = words[:, code.m :]
        matrix[: len(checks), self.parity_bits :] = words[:, slack] ^ np.equal.outer(checks, slack)
        within = np.sort(np.r_[self._parity, self.surplus])
        given = self.design.code
        codewords = encode(given, np.equal.outer(self.surplus, given.information_bits))
        matrix[len(checks) :, self.place_of(within)] = codewords[:, within]
        return matrix

    @cached_property
    def surplus_rule(self) -> Bits | None:
        """For each surplus bit, the information that adds up to it. None if each is to be 0.

        The earliest encoding has information there, which enters the syndrome like any other.
        """
        design = self.design
        if design.encoding == "earliest" or not len(self.surplus):
            return None
        carried = np.setdiff1d(design.code.information_bits, self.surplus)
        return surplus_rule(design.code)[:, np.isin(carried, design.framing.information)]


def _turned(bits: Integers, places: Integers | int, z: int) -> Integers:
    return np.asarray(bits - bits % z + (bits + places) % z)
