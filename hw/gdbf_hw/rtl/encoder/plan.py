"""The algebra of an encoder, worked out before any hardware."""

from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gdbf_model import Code, Design, encode
from gdbf_model.codes.encoding import free_bit_rule, information_bits
from gdbf_model.codes.matrix import Bits, Integers
from gdbf_model.codes.structure import circulants
from gdbf_model.cycle.encoder import EncoderStreams


class Run(NamedTuple):
    """Beats in which a lane's bits all enter the turning syndrome at the same `places`."""

    first: int
    last: int
    lane: int
    places: tuple[int, ...]


class Plan:
    """The constants of an encoder.

    The syndrome is a ring of Z bits for each block row. The solver's state is the `held` code bits,
    first those in rings and then the loose ones, and after them the slack. Each of its steps turns
    the rings by `stride` places and adds rows of `matrix`.
    """

    def __init__(self, design: Design) -> None:
        self.design, self.streams = design, EncoderStreams(design)
        streams, code = self.streams, design.code
        # Circulants may have been found with the checks in another order.
        found = circulants(code)
        rows = np.argsort(found.checks)[code.rows] if found else code.rows
        self._code = Code(code.n, code.m, rows, code.columns) if found else code
        self.z, self.free_bits = streams.z, streams.free_bits
        self.held = np.r_[streams.ringed, streams.loose]
        self.syndrome_terms = code.m // self.z * streams.stride
        self.slack = code.m - code.rank if streams.steps > 1 else 0
        """Bits that hold what no parity can account for, while only some of the syndrome is in."""

    @property
    def terms(self) -> int:
        """What the solver sums in a step: syndrome bits, loose bits, slack and free bits."""
        return self.syndrome_terms + len(self.streams.loose) + self.slack + len(self.free_bits)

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

    @property
    def free_bit_places(self) -> Integers:
        """Where the rings hold the free bits, one step before the end."""
        early = _turned(self.free_bits, self.streams.stride, self.z)
        return np.asarray(np.searchsorted(self.streams.ringed, early))

    @cached_property
    def matrix(self) -> Bits:
        """For each of the solver's terms, what it adds to each bit of the state."""
        code, parity, given = self._code, self.streams.parity, self.design.code
        # A word of [I | the parity columns] has a syndrome on the left and its solution on the
        # right. The bits of the syndrome that the others imply are the slack.
        edges = np.isin(code.columns, parity)
        rows = np.r_[np.arange(code.m), code.rows[edges]]
        columns = np.r_[: code.m, code.m + np.searchsorted(parity, code.columns[edges])]
        system = Code(code.m + len(parity), code.m, rows, columns)
        slack = np.setdiff1d(np.arange(code.m), system.information_bits)[: self.slack]
        syndromes = self._syndromes(slack)
        solved = encode(system, syndromes[:, system.information_bits])

        words = np.zeros((len(syndromes), code.n), dtype=np.uint8)
        words[:, parity] = solved[:, code.m :]
        encoding = self.streams.full_encoding
        units = np.equal.outer(self.free_bits, information_bits(given, encoding))
        codewords = encode(given, units, encoding)
        unsolved = np.pad(solved[:, slack] ^ syndromes[:, slack], ((0, len(codewords)), (0, 0)))
        return np.hstack([np.vstack([words, codewords])[:, self.held], unsolved])

    def _syndromes(self, slack: Integers) -> Bits:
        """The syndrome that each term but the free bits stands for, after the step that adds it."""
        code, streams, z, stride = self._code, self.streams, self.z, self.streams.stride
        # Terms enter ahead of their places by all the turns that are behind or before them.
        later_steps = streams.steps - 1 + (len(self.free_bits) > 0)
        ahead = (streams.beats - 1) * self.design.lanes + later_steps * stride
        read = (np.arange(0, code.m, z)[:, None] + np.arange(stride)).ravel()
        loose = [code.neighbours[bit] for bit in _turned(streams.loose, -stride, z)]
        if not later_steps:  # The one step finds the state still zero.
            loose = [checks[:0] for checks in loose]
        checks = [*_turned(read, ahead, z), *loose, *_turned(slack, -stride, z)]
        syndromes = np.zeros((len(checks), code.m), dtype=np.uint8)
        for syndrome, ones in zip(syndromes, checks, strict=True):
            syndrome[ones] = 1
        return syndromes

    @cached_property
    def free_bit_rule(self) -> Bits | None:
        """For each free bit, the information that adds up to it. None if each is to be 0.

        The other encodings have information there, which enters the syndrome like any other.
        """
        design = self.design
        if design.encoding != "circulant" or not len(self.free_bits):
            return None
        carried = np.setdiff1d(design.code.information_bits, self.free_bits)
        return free_bit_rule(design.code)[:, np.isin(carried, design.framing.information)]


def _turned(bits: Integers, places: Integers | int, z: int) -> Integers:
    return np.asarray(bits - bits % z + (bits + places) % z)
