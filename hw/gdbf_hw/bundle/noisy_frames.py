"""Frames for checking hardware: random codewords through channels from clean to hopeless."""

import math
from statistics import NormalDist

import numpy as np

from gdbf_model.channels import capacity_crossover
from gdbf_model.codes.encoding import encode, information_bits
from gdbf_model.codes.matrix import Bits, Integers
from gdbf_model.decoding.samples import quantise, sample_range
from gdbf_model.design.views import Algorithm

NOISES = ("noise_none", "noise_moderate", "noise_hopeless", "extreme_samples")


class NoisyFrames:
    """A seeded source of frames."""

    def __init__(self, design: Algorithm, seed: int) -> None:
        self._design, self._rng = design, np.random.default_rng(seed)
        # Bit flipping gives up at about half the crossover that capacity allows; later when soft.
        reach = 0.85 if design.arithmetic.soft else 0.55
        self._moderate = reach * capacity_crossover(design.code.k / design.code.n)

    def draw(self, noise: str) -> tuple[Bits, Integers]:
        """A codeword's frame, and its samples after the randomiser and one of `NOISES`."""
        design = self._design
        encoding = "latest" if design.encoding == "latest" else "earliest"
        information = self._rng.integers(0, 2, design.code.k)
        information[np.isin(information_bits(design.code, encoding), design.shortened)] = 0
        word = design.framing.frame_of(encode(design.code, information, encoding))
        return word, self._received(word, noise)

    def draw_with_syndrome(self, noise: str) -> tuple[Bits, Integers, Bits]:
        """Any word, its samples and its syndrome. A hopeless frame gets any syndrome at all."""
        code, framing = self._design.code, self._design.framing
        word = self._rng.integers(0, 2, framing.length, dtype=np.uint8)
        syndrome = code.syndrome(framing.by_code_bit(word))
        if noise == "noise_hopeless":
            syndrome = self._rng.integers(0, 2, code.m, dtype=np.uint8)
        return word, self._received(word, noise), syndrome

    def _received(self, word: Bits, noise: str) -> Integers:
        design, rng, n = self._design, self._rng, len(word)
        word = word ^ design.framing.sequence
        crossover = self._moderate * math.sqrt(rng.random())
        if noise == "noise_none":
            crossover = 0.0
        elif noise == "noise_hopeless":
            crossover = rng.uniform(0.25, 0.49)
        elif noise == "extreme_samples":
            low, high = sample_range(design)
            if rng.random() < 0.3:
                return np.full(n, rng.choice([low, high]))
            if design.arithmetic.soft:
                magnitude = np.where(rng.random(n) < 0.8, high, 0)
                return np.where(word ^ (rng.random(n) < crossover / 2), ~magnitude, magnitude)
        if not design.arithmetic.soft:
            return quantise(design, word ^ (rng.random(n) < crossover))
        sigma = -1 / NormalDist().inv_cdf(crossover) if crossover else 0.0
        return quantise(design, 1 - 2.0 * word + sigma * rng.standard_normal(n))
