"""The hardware as a function of Gaussian noise behind a quantiser.

The zero codeword is sent as +1, and y is what is received. The quantisers of all the modes that a
frame may try cut y into *regions*, which are numbered as samples are: region 0 begins at y = 0, and
the negative regions are wrong. A frame's regions decide its result in every mode.
"""

import math
import time
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from gdbf_model import Design, GdbfError
from gdbf_model.channels import Channel
from gdbf_model.channels.base import Reals
from gdbf_model.codes.matrix import Bits, Code
from gdbf_sim.engines import kernels
from gdbf_sim.engines.batches import RETRY
from gdbf_sim.engines.energy import weighted
from gdbf_sim.engines.graph import padded
from gdbf_sim.engines.halting import time_limit
from gdbf_sim.engines.link import link_of
from gdbf_sim.engines.noise import awgn, bsc
from gdbf_sim.engines.sources import Numbers, Source, blank_results

Regions = NDArray[Any]
"""A row for each frame with the region of each bit. Rows are padded as the kernels need them."""
Noise = NDArray[np.float32]
"""Such rows with each bit's noise, in units of its deviation."""
Counts = NDArray[np.int32]

DECODERS = ("hardware", RETRY)
BATCH_SAMPLES = 1 << 25

_LIST_CHEAPNESS = 10
_FEW_BOUNDS = 40
"""Up to this many bounds, comparing with each is faster than a binary search."""
_CHANCES = (1e-300, np.nextafter(1, 0))
"""Between these the inverse of the normal distribution is finite."""
_MOST_DECIBELS = 100
_OUTERMOST_WIDTH = 2.0
"""The two unbounded regions are taken to be this wide, where one value must stand for them."""


def check_point(channel: Channel, point: float) -> None:
    """Refuse a point that no Gaussian noise stands for."""
    if channel.in_decibels:
        if not abs(point) <= _MOST_DECIBELS:
            limits = f"from -{_MOST_DECIBELS} to {_MOST_DECIBELS}"
            raise GdbfError(f"Eb/N0 = {point:g} dB must be {limits}")
    elif not 0 < point < 0.5:
        raise GdbfError(f"the {channel.point_text(point)} must be above 0 and below 0.5")


class Outcomes(NamedTuple):
    """What became of each of some frames."""

    iterations: Counts
    """The iterations of all attempts together."""
    bit_errors: Counts
    converged: NDArray[np.bool_]
    words: Bits
    """All bits of the last attempt's word, put out or not."""

    @property
    def delays(self) -> Reals:
        """The iterations, or infinity for a frame that fails."""
        return np.where(self.bit_errors > 0, math.inf, self.iterations)

    @property
    def wrong_bits(self) -> Counts:
        """The bit errors, or 1 for a word that is wrong only in bits that are not put out."""
        return np.maximum(self.bit_errors, ~self.converged)

    def picked(self, rows: NDArray[Any]) -> "Outcomes":
        return Outcomes(*(column[rows] for column in self))


@dataclass(frozen=True)
class RegionDecoder:
    """A design's hardware in its present mode, or with the name "retry" in each mode in turn."""

    design: Design
    name: str = "hardware"
    until: float = math.inf
    """A time on the monotonic clock, past which decoding raises TimeoutError."""

    @cached_property
    def modes(self) -> list[Design]:
        return self.design.each_mode() if self.name == RETRY else [self.design]

    @property
    def code(self) -> Code:
        return link_of(self.design).code

    @cached_property
    def bounds(self) -> tuple[float, ...]:
        """The values of y at which the region changes, in ascending order."""
        by_mode = [mode.channel_model.sample_bounds(mode) for mode in self.modes]
        return tuple(sorted(set().union(*by_mode)))

    @property
    def takes_lists(self) -> bool:
        """Whether a frame can be a list of its errors, which is many times faster."""
        return len(self.modes) == 1 and not self.design.channel_model.soft

    @property
    def cheapness(self) -> int:
        """So many of the channel's frames cost as much as one frame of regions."""
        return _LIST_CHEAPNESS if self.takes_lists else 1

    @property
    def largest_batch(self) -> int:
        """The most frames to take from the channel at once."""
        return self.cheapness * BATCH_SAMPLES // self.code.n

    @property
    def last_limit(self) -> int:
        """The highest iteration limit of an attempt."""
        return max(mode.max_iterations for mode in self.modes)

    @property
    def lowest(self) -> int:
        """The number of the lowest region."""
        return -(len(self.bounds) + 1) // 2

    @property
    def middles(self) -> Reals:
        """A value of y inside each region, from the lowest up."""
        end = self.bounds[-1] + _OUTERMOST_WIDTH
        edges = np.array([-end, *self.bounds, end])
        return np.asarray((edges[:-1] + edges[1:]) / 2)

    @property
    def region_type(self) -> type[np.signedinteger[Any]]:
        return awgn.quantised_type(self.bounds)

    def sigma(self, point: float) -> float:
        return self.design.channel_model.sigma(self.design, point)

    def raw_ber(self, point: float) -> float:
        """Return the probability that a bit arrives with the wrong sign."""
        return float(special.ndtr(-1 / self.sigma(point)))

    def log_probabilities(self, mean: float, sigma: float) -> Reals:
        """Return the log of each region's probability, from the lowest up, if y has this mean."""
        edges = (np.array([-math.inf, *self.bounds, math.inf]) - mean) / sigma
        # A region above the mean is mirrored, as only the lower tail keeps its precision.
        is_above = edges[:-1] > 0
        nearer = special.log_ndtr(np.where(is_above, -edges[:-1], edges[1:]))
        further = special.log_ndtr(np.where(is_above, -edges[1:], edges[:-1]))
        return np.asarray(nearer + np.log(-np.expm1(further - nearer)))

    def draw(self, sigma: float, key: int, frames: Numbers) -> Regions:
        """Return the numbered frames of the noise with this key, as the channel gives them."""
        if self.takes_lists:
            return self._errors(sigma, key, frames).bipolar() >> 1  # +1 becomes 0, and -1 stays.
        return awgn.draw_samples(self.code.n, sigma, self.bounds, key, frames)

    def channel_wrong_bits(self, sigma: float, key: int, frames: Numbers, limit: int) -> Counts:
        """Return the `wrong_bits` of the frames that `draw` gives."""
        if not self.takes_lists:
            return self.wrong_bits(self.draw(sigma, key, frames), np.arange(len(frames)), limit)
        errors = self._errors(sigma, key, frames)
        source = Source(errors.n, errors.picked, frame_bytes=1)
        return self._run(self.design, source, len(frames), limit, keep_bits=False).wrong_bits

    def noise_within(self, regions: Regions, sigma: float, rng: np.random.Generator) -> Noise:
        """Return the channel's noise, drawn on the condition that each y is in its region."""
        edges = special.ndtr((np.array([-math.inf, *self.bounds, math.inf]) - 1) / sigma)
        noise = np.zeros(regions.shape, np.float32)
        for noise_row, row in zip(noise, regions, strict=True):
            places = row[: self.code.n].astype(np.int64) - self.lowest
            chances = rng.uniform(edges[places], edges[places + 1])
            noise_row[: self.code.n] = special.ndtri(chances.clip(*_CHANCES))
        return noise

    def quantise(self, received: NDArray[Any]) -> Regions:
        """Return the region of each received value, in the same shape."""
        regions = np.full(received.shape, self.lowest, self.region_type)
        if len(self.bounds) > _FEW_BOUNDS:
            regions += np.searchsorted(self.bounds, received, side="right").astype(regions.dtype)
            return regions
        for bound in self.bounds:
            regions += (received >= bound).view(np.int8)
        return regions

    def decode(self, regions: Regions) -> Outcomes:
        """Decode the frames. One that a mode does not converge on goes to the next mode."""
        return self._attempts(regions, np.arange(len(regions)), self.last_limit, keep_bits=True)

    def wrong_bits(self, regions: Regions, rows: Numbers, limit: int) -> Counts:
        """Return `Outcomes.wrong_bits` for these rows, if each attempt ends at this limit."""
        return self._attempts(regions, rows, limit, keep_bits=False).wrong_bits

    def received(self, regions: Regions) -> NDArray[Any]:
        """Return frames with these regions as the link would carry them, for a replay.

        They are bits if every mode takes hard input, and otherwise values of y.
        """
        framing = self.design.framing
        zeros = ((0, 0), (0, self.design.trailing_zeros))
        values = self.middles[regions[:, : self.code.n] - self.lowest]
        values = np.pad(values, zeros, constant_values=1)
        values[:, framing.sequence == 1] *= -1
        if any(mode.channel_model.soft for mode in self.modes):
            return values
        return (values < 0).astype(np.uint8)

    def _seconds_left(self) -> float | None:
        """Return the time that is left, or None without a limit. Raise TimeoutError if none is."""
        left = self.until - time.monotonic()
        if left <= 0:
            raise TimeoutError
        return left if left < math.inf else None

    def _errors(self, sigma: float, key: int, frames: Numbers) -> bsc.Errors:
        return bsc.draw_errors(self.code.n, float(special.ndtr(-1 / sigma)), key, frames)

    def _attempts(
        self, regions: Regions, rows: Numbers, limit: int, *, keep_bits: bool
    ) -> Outcomes:
        def attempt(mode: Design, chosen: Numbers) -> Outcomes:
            def fetch(numbers: Numbers) -> NDArray[Any]:
                return self._kernel_input(mode, regions[chosen[numbers]])

            source = Source(self.code.n, fetch, padded(self.code.n) * regions.itemsize)
            return self._run(mode, source, len(chosen), limit, keep_bits=keep_bits)

        first_mode, *later_modes = self.modes
        outcomes = attempt(first_mode, rows)
        for mode in later_modes:
            failed = np.flatnonzero(~outcomes.converged)
            retried = attempt(mode, rows[failed])
            outcomes.iterations[failed] += retried.iterations
            outcomes.bit_errors[failed] = retried.bit_errors
            outcomes.converged[failed] = retried.converged
            outcomes.words[failed] = retried.words
        return outcomes

    def _run(
        self, mode: Design, source: Source, count: int, limit: int, *, keep_bits: bool
    ) -> Outcomes:
        results = blank_results(count, link_of(mode).counted, keep_bits=keep_bits)
        if count:
            with time_limit(results, self._seconds_left()):
                limit = min(limit, mode.max_iterations)
                kernels.decode_hardware(mode, source, np.arange(count), results, limit)
        if results.halt[0]:
            raise TimeoutError
        return Outcomes(results.iterations, results.bit_errors, results.converged, results.bits)

    def _kernel_input(self, mode: Design, regions: Regions) -> NDArray[Any]:
        """Return the frames as the kernel of a mode takes them."""
        if not mode.channel_model.soft:
            signs = (regions < 0).view(np.int8)
            return np.asarray(-signs | 1)  # A wrong bit is -1, and a right one is +1.

        samples = regions
        bounds = mode.channel_model.sample_bounds(mode)
        if bounds != self.bounds:
            by_region = mode.channel_model.quantise(mode, self.middles)
            # Rolled, the table has region 0 first, and a negative region counts from its end.
            table = np.roll(by_region, self.lowest).astype(awgn.quantised_type(bounds))
            samples = table.take(regions, mode="wrap")
        return weighted(mode, samples) if mode.weights else samples
