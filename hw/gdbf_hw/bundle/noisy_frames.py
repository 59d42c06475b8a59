"""Frames for checking hardware: random codewords through channels from clean to hopeless."""

import math

import numpy as np

from gdbf_model.channels import capacity_crossover, sigma_of_crossover
from gdbf_model.codes.encoding import encode, information_bits
from gdbf_model.codes.matrix import Bits, Integers
from gdbf_model.decoding.samples import quantise
from gdbf_model.design.views import Algorithm

NOISES = ("noise_none", "noise_moderate", "noise_hopeless", "extreme_samples")

_HOPELESS_CROSSOVERS = (0.25, 0.49)
_CONSTANT_FRAME_SHARE = 0.3
"""This share of the extreme frames has one and the same sample throughout."""
_GREATEST_MAGNITUDE_SHARE = 0.8
"""Any other extreme frame has this share of greatest magnitudes, and the rest are the least."""


class NoisyFrames:
    """A seeded source of frames, each with one of the kinds of noise in `NOISES`."""

    def __init__(self, design: Algorithm, seed: int) -> None:
        self._design = design
        self._rng = np.random.default_rng(seed)
        # Bit flipping gives up at about half the crossover that capacity allows; later when soft.
        share_of_capacity = 0.85 if design.channel_model.soft else 0.55
        rate = design.code.k / design.code.n
        self._worst_moderate_crossover = share_of_capacity * capacity_crossover(rate)

    def draw(self, noise: str) -> tuple[Bits, Integers]:
        """Return a random codeword's frame, and its samples after the randomiser and the noise."""
        design = self._design
        encoding = "latest" if design.encoding == "latest" else "earliest"
        information = self._rng.integers(0, 2, design.code.k)
        is_shortened = np.isin(information_bits(design.code, encoding), design.shortened)
        information[is_shortened] = 0
        frame = design.framing.frame_of(encode(design.code, information, encoding))
        return frame, self._received(frame, noise)

    def draw_with_syndrome(self, noise: str) -> tuple[Bits, Integers, Bits]:
        """Return any word, its samples and its syndrome. A hopeless frame gets any syndrome."""
        code = self._design.code
        framing = self._design.framing
        frame = self._rng.integers(0, 2, framing.length, dtype=np.uint8)
        if noise == "noise_hopeless":
            syndrome = self._rng.integers(0, 2, code.m, dtype=np.uint8)
        else:
            syndrome = code.syndrome(framing.by_code_bit(frame))
        return frame, self._received(frame, noise), syndrome

    def _received(self, frame: Bits, noise: str) -> Integers:
        sent = frame ^ self._design.framing.sequence
        # This is drawn for every kind of noise. The root favours the noisier channels.
        moderate_crossover = self._worst_moderate_crossover * math.sqrt(self._rng.random())
        if noise == "noise_none":
            return self._through_channel(sent, crossover=0.0)
        if noise == "noise_hopeless":
            return self._through_channel(sent, self._rng.uniform(*_HOPELESS_CROSSOVERS))
        if noise == "extreme_samples":
            return self._extreme_samples(sent, moderate_crossover)
        return self._through_channel(sent, moderate_crossover)

    def _through_channel(self, sent: Bits, crossover: float) -> Integers:
        design = self._design
        if not design.channel_model.soft:
            errors = self._rng.random(len(sent)) < crossover
            return quantise(design, sent ^ errors)
        sigma = sigma_of_crossover(crossover) if crossover else 0.0
        symbols = 1 - 2.0 * sent
        return quantise(design, symbols + sigma * self._rng.standard_normal(len(sent)))

    def _extreme_samples(self, sent: Bits, crossover: float) -> Integers:
        """Return samples that lie at the ends of their range, or next to 0."""
        rng = self._rng
        channel = self._design.channel_model
        low, high = channel.sample_range(self._design)
        if rng.random() < _CONSTANT_FRAME_SHARE:
            return np.full(len(sent), rng.choice([low, high]))
        if not channel.soft:
            return self._through_channel(sent, crossover)

        magnitudes = np.where(rng.random(len(sent)) < _GREATEST_MAGNITUDE_SHARE, high, 0)
        errors = rng.random(len(sent)) < crossover / 2
        return np.where(sent ^ errors, ~magnitudes, magnitudes)
