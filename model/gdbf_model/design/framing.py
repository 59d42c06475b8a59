"""Which bits of a codeword are sent, and which of them the decoder puts out."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gdbf_model.codes.encoding import checked_information, encode, information_bits
from gdbf_model.codes.matrix import Bits, Code, Integers
from gdbf_model.codes.positions import ranges
from gdbf_model.codes.randomisers import RANDOMISERS


@dataclass(frozen=True)
class Framing:
    """A frame is the codeword without its `shortened` bits, and then `trailing_zeros`.

    The randomiser's `sequence` is added to the whole of it.
    """

    code: Code
    shortened: tuple[int, ...]
    trailing_zeros: int
    encoding: str
    output: str
    randomiser: str = "none"

    @cached_property
    def sent(self) -> Integers:
        """The code bits of a frame, in order."""
        return np.delete(np.arange(self.code.n), np.array(self.shortened, dtype=np.int64))

    @property
    def length(self) -> int:
        """The number of samples in a frame."""
        return self.code.n - len(self.shortened) + self.trailing_zeros

    @cached_property
    def punctured(self) -> Integers:
        """The places in a frame whose bits pass the cores' ports, but never cross the channel."""
        return np.flatnonzero(np.isin(self.sent, self.code.punctured))

    @property
    def symbols(self) -> int:
        """The number of a frame's bits that cross the channel."""
        return self.length - len(self.punctured)

    @cached_property
    def sequence(self) -> Bits:
        """What the randomiser adds to each bit of a frame."""
        if self.randomiser == "none":
            return np.zeros(self.length, dtype=np.uint8)
        return np.array(RANDOMISERS[self.randomiser].bits(self.length), dtype=np.uint8)

    @cached_property
    def information(self) -> Integers:
        """The code bits that carry information."""
        bits = information_bits(self.code, self.encoding)
        return bits[~np.isin(bits, self.shortened)]

    @property
    def k(self) -> int:
        """The number of information bits in a frame."""
        if self.encoding != "circulant":  # The rank is known for codes too large to encode.
            return self.code.k - len(self.shortened)
        return len(self.information)

    @property
    def rate(self) -> float:
        """The information bits for each symbol on the channel, which defines Eb/N0."""
        return self.k / max(self.symbols, 1)

    def sizes(self) -> dict[str, float]:
        """Return what every command's JSON says of the frame."""
        return {key: getattr(self, key) for key in ("length", "symbols", "k", "rate", "out_length")}

    def puncturing_caution(self) -> str | None:
        """Return what the user of an encoder must know, if the code has punctured bits."""
        if len(self.punctured) == 0:
            return None
        return (
            f"each frame of {self.length:,} bits still has its {len(self.punctured):,} punctured "
            f"bits, at {ranges(self.punctured.tolist())}: transmit only the other {self.symbols:,}"
        )

    @property
    def kept(self) -> Integers:
        """The code bits that the decoder puts out, in order."""
        return self.information if self.output == "information" else self.sent

    @property
    def out_length(self) -> int:
        """The number of bits that come out: those `kept`, and a whole frame's trailing zeros."""
        return self.k if self.output == "information" else self.length

    def encode(self, information: ArrayLike) -> Bits:
        """Return the frames that carry `information`, which is shaped (k,) or (frames, k)."""
        values = checked_information(information, self.k)
        is_sent = ~np.isin(information_bits(self.code, self.encoding), self.shortened)
        filled = np.zeros((*values.shape[:-1], len(is_sent)), dtype=np.uint8)
        filled[..., is_sent] = values
        codewords = encode(self.code, filled, self.encoding)
        frames: Bits = self.frame_of(codewords) ^ self.sequence
        return frames

    def frame_of(self, words: NDArray[Any]) -> NDArray[Any]:
        """Return the frames of codewords, which lie along the last axis, before the randomiser."""
        return _picked(words, self.sent, self.length)

    def output_of(self, words: NDArray[Any]) -> NDArray[Any]:
        """Return what the decoder puts out for decoded words."""
        return _picked(words, self.kept, self.out_length)

    def by_code_bit(self, frames: NDArray[Any]) -> NDArray[Any]:
        """Put the samples of frames at their n code bits, with 0 at the shortened ones."""
        words = np.zeros((*frames.shape[:-1], self.code.n), dtype=frames.dtype)
        words[..., self.sent] = frames[..., : len(self.sent)]
        return words


def _picked(words: NDArray[Any], bits: Integers, length: int) -> NDArray[Any]:
    """Return some bits of each word, followed by zeros up to `length`."""
    picked = np.zeros((*words.shape[:-1], length), dtype=words.dtype)
    picked[..., : len(bits)] = words[..., bits]
    return picked
