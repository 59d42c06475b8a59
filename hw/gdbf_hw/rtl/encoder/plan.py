"""The algebra of an encoder, worked out before any hardware.

H consists of circulants of size Z, which is 1 for a code that has none. Rotating every block of a
word rotates every block of its syndrome alike. The encoder therefore keeps both in rings of Z bits
that turn, and what enters a ring can always enter at the same places.

The accumulator has a ring for each block row. The solver's state has these parts:

- A ring for each block column that is mostly parity. Any other bits in it are the free bits, which
  H does not determine.
- The loose bits, which are the parity bits outside those rings.
- The slack. If H has dependent rows, a part of the syndrome may have no solution on its own. The
  slack holds what is left over, until the rest of the syndrome cancels it.

In each step the solver turns its rings by `stride` places, and reads as many bits from each ring of
the syndrome. Those bits, the loose bits, the slack and the errors of the free bits are its terms.
Each term that is 1 adds one row of a constant matrix to the state.
"""

from collections import defaultdict
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gdbf_model import Code, Design, encode
from gdbf_model.codes.encoding import free_bit_rule, information_bits
from gdbf_model.codes.matrix import Bits, Integers
from gdbf_model.codes.structure import circulants
from gdbf_model.cycle.encoder import EncoderStreams


class TapRun(NamedTuple):
    """The beats `first` to `last`, in which a lane enters the syndrome at the same `places`."""

    first: int
    last: int
    lane: int
    places: tuple[int, ...]


class EncoderPlan:
    """The constants of an encoder."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self.streams = EncoderStreams(design)
        self._code = _in_circulant_order(design.code)
        code = design.code
        streams = self.streams

        self.z = streams.z
        self.free_bits = streams.free_bits
        self.state_bits = np.concatenate([streams.ringed, streams.loose])
        """The code bits that the solver holds: first those in rings, and then the loose ones."""
        self.syndrome_terms = (code.m // self.z) * streams.stride
        """The number of syndrome bits that the solver reads in a step."""
        self.slack = code.m - code.rank if streams.steps > 1 else 0
        """The number of slack bits. A single step sees the whole syndrome, and needs none."""
        self.tail_beats = streams.frame_beats - streams.head_beats
        """The number of beats from the first that has a parity bit to the end of the frame."""

    @property
    def terms(self) -> int:
        """The number of terms that the solver sums in a step."""
        return self.syndrome_terms + len(self.streams.loose) + self.slack + len(self.free_bits)

    @cached_property
    def runs(self) -> list[TapRun]:
        """How the information enters the syndrome, whose rings turn by `lanes` places a beat."""
        used_lanes = min(self.design.lanes, self.design.framing.k)
        return [run for lane in range(used_lanes) for run in self._runs_of_lane(lane)]

    def _runs_of_lane(self, lane: int) -> list[TapRun]:
        lanes = self.design.lanes
        bits = self.design.framing.information[lane::lanes]
        # For each beat, the bit of the same block column that would enter in that way in beat 0.
        equivalents = _turned(bits, -lanes * np.arange(len(bits)), self.z)
        changes = np.flatnonzero(np.diff(equivalents, prepend=-1)).tolist()

        runs = []
        for first, end in pairwise([*changes, len(bits)]):
            places = tuple(self._code.neighbours[equivalents[first]].tolist())
            if places:
                runs.append(TapRun(first=first, last=end - 1, lane=lane, places=places))
        return runs

    def runs_by_beats(self) -> dict[tuple[int, int], list[TapRun]]:
        """Return the runs, grouped by their first and last beat."""
        groups = defaultdict(list)
        for run in sorted(self.runs):
            groups[run.first, run.last].append(run)
        return groups

    @property
    def free_bit_places(self) -> Integers:
        """Where the rings hold the free bits, one step before the end."""
        one_step_early = _turned(self.free_bits, self.streams.stride, self.z)
        return np.asarray(np.searchsorted(self.streams.ringed, one_step_early))

    @cached_property
    def matrix(self) -> Bits:
        """The solver's constant matrix: a row for each term, and a column for each state bit."""
        code = self._code
        system = self._parity_system()
        # The bits of the syndrome that the others imply are the slack.
        slack_checks = np.setdiff1d(np.arange(code.m), system.information_bits)[: self.slack]
        syndromes = self._term_syndromes(slack_checks)
        solved = encode(system, syndromes[:, system.information_bits])

        solutions = np.zeros((len(syndromes), code.n), dtype=np.uint8)
        solutions[:, self.streams.parity] = solved[:, code.m :]
        codewords = self._free_bit_codewords()
        code_columns = np.vstack([solutions, codewords])[:, self.state_bits]

        # The last rows are codewords, which leave nothing over.
        left_over = solved[:, slack_checks] ^ syndromes[:, slack_checks]
        slack_columns = np.pad(left_over, ((0, len(codewords)), (0, 0)))
        return np.hstack([code_columns, slack_columns])

    def _parity_system(self) -> Code:
        """Return the code whose matrix is [I | the parity columns of H].

        Each of its words has a syndrome on the left, and on the right the parity that cancels it.
        """
        code = self._code
        parity = self.streams.parity
        diagonal = np.arange(code.m)
        is_parity_edge = np.isin(code.columns, parity)
        parity_columns = code.m + np.searchsorted(parity, code.columns[is_parity_edge])
        rows = np.concatenate([diagonal, code.rows[is_parity_edge]])
        columns = np.concatenate([diagonal, parity_columns])
        return Code(code.m + len(parity), code.m, rows, columns)

    def _term_syndromes(self, slack_checks: Integers) -> Bits:
        """Return the syndrome that each term stands for, after the step that adds it.

        The terms of the free bits are left out.
        """
        code = self._code
        streams = self.streams
        stride = streams.stride

        later_steps = streams.steps - 1
        if len(self.free_bits):
            later_steps += 1  # One more step corrects the free bits.
        # Terms enter ahead of their places by all the turns that are behind or before them.
        ahead = (streams.beats - 1) * self.design.lanes + later_steps * stride
        ring_starts = np.arange(0, code.m, self.z)
        read_checks = (ring_starts[:, None] + np.arange(stride)).ravel()

        loose_checks = [code.neighbours[bit] for bit in _turned(streams.loose, -stride, self.z)]
        if later_steps == 0:  # The one step finds the state still zero.
            loose_checks = [checks[:0] for checks in loose_checks]

        checks_by_term = [
            *_turned(read_checks, ahead, self.z),
            *loose_checks,
            *_turned(slack_checks, -stride, self.z),
        ]
        syndromes = np.zeros((len(checks_by_term), code.m), dtype=np.uint8)
        for syndrome, checks in zip(syndromes, checks_by_term, strict=True):
            syndrome[checks] = 1
        return syndromes

    def _free_bit_codewords(self) -> Bits:
        """Return for each free bit the codeword in which that is the only information bit set."""
        code = self.design.code
        encoding = self.streams.full_encoding
        unit_vectors = np.equal.outer(self.free_bits, information_bits(code, encoding))
        return encode(code, unit_vectors, encoding)

    @cached_property
    def free_bit_rule(self) -> Bits | None:
        """The information bits that add up to each free bit, or None if each is to be 0.

        Only the circulant encoding has such a rule. The other encodings have information in the
        free bits, which enters the syndrome like any other.
        """
        design = self.design
        if design.encoding != "circulant" or len(self.free_bits) == 0:
            return None
        carried = np.setdiff1d(design.code.information_bits, self.free_bits)
        is_sent = np.isin(carried, design.framing.information)
        return free_bit_rule(design.code)[:, is_sent]


def _in_circulant_order(code: Code) -> Code:
    """Return the code with its checks in the order in which they form circulants, if they do."""
    structure = circulants(code)
    if structure is None:
        return code
    rows = np.argsort(structure.checks)[code.rows]
    return Code(code.n, code.m, rows, code.columns)


def _turned(bits: Integers, places: Integers | int, z: int) -> Integers:
    """Return the indices that lie so many `places` further round each one's block of `z`."""
    block_starts = bits - bits % z
    return np.asarray(block_starts + (bits + places) % z)
