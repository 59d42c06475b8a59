"""The values that each key of a design may have, and the refusal of a key that is unknown."""

import difflib
from collections.abc import Iterable

from gdbf_model import randomness
from gdbf_model.codes.randomisers import RANDOMISERS
from gdbf_model.errors import GdbfError

MAX_MOMENTUM_LENGTH = 64
MAX_ENERGY = 64.0
"""The largest alpha, delta or momentum term."""

WHOLE_NUMBERS = {
    "max_iterations": (1, 1_000_000),
    "sample_bits": (2, 12),
    "energy_scale": (1, 256),
    "probability_bits": (1, 16),
    "random_bits": (1, 65_536),
    "random_after": (0, 1_000_000),
    "seed": (1, 2**randomness.LFSR_BITS - 1),
    "lanes": (1, 2**24),
    "fold": (1, 2**20),
    "trailing_zeros": (0, 65_536),
    "id_bits": (0, 64),
    "queue": (0, 4096),
}
CHOICES = {
    "channel": ("bsc", "awgn"),
    "fabric": ("auto", "lut6", "lut6-shared", "lut4"),
    "output": ("codeword", "information"),
    "encoding": ("earliest", "latest", "circulant"),
    "randomiser": ("none", *RANDOMISERS),
    "bit_order": ("lsb", "msb"),
    "tlast": ("frame", "transfer"),
}
SWITCHES = (
    "buffered",
    "byte_samples",
    "limit_input",
    "count_corrected",
    "syndrome_input",
    "status_trailer",
    "fast_search",
    "give_way",
)
BUILD_KEYS = (
    "name",
    "lanes",
    "fabric",
    "fold",
    "id_bits",
    "queue",
    "bit_order",
    "tlast",
    *SWITCHES,
)
"""The keys that say how a decoder is built. None changes what becomes of a frame on its own."""


class SettingError(GdbfError):
    """A fault in one key, so that a reader can add where the key was set."""

    def __init__(self, message: str, key: str = "") -> None:
        super().__init__(message)
        self.key = key


def check_keys(given: Iterable[str], known: Iterable[str]) -> None:
    """Refuse the first key that is not known, and suggest the nearest one that is."""
    known = list(known)
    for key in given:
        if key not in known:
            nearest = difflib.get_close_matches(key.lower(), known, n=1, cutoff=0)[0]
            meant = _PAPER_SYMBOLS.get(key.lower(), nearest)
            raise SettingError(
                f"unknown key {key!r}; did you mean {meant if meant in known else nearest!r}?", key
            )


_PAPER_SYMBOLS = {"p": "flip_probability", "rho": "momentum", "z": "lift"}
