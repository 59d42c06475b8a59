"""Seeded random designs that reach the corners of every key, for regressions.

The values come from each key's declaration, so a new key is tried with no change here.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from gdbf_hw.rtl.parallel.levels import suits
from gdbf_model import Code, Design, GdbfError
from gdbf_model.channels import CHANNELS
from gdbf_model.codes.structure import folds
from gdbf_model.design.keys import DECLARED, MODE_KEYS, ModeKeys
from gdbf_model.keys.declaration import keys_of
from gdbf_model.keys.groups import StreamKeys
from gdbf_model.keys.kinds import BitSet, ByWeight, Choice, Steps, Switch, Terms
from gdbf_model.rules import LAYERED
from gdbf_model.rules.layered.keys import LayeredKeys
from gdbf_sim.cosim.random_codes import random_circulants, random_code, random_quasi_cyclic

CORES = ("parallel", "folded", "layered")
_FIRST_KEYS = [name for name, key in DECLARED.items() if key.in_format_1 and name != "name"]
_LAYERED_KEYS = [name for name in keys_of(LayeredKeys) if name != "layers"]
_SHAPES = ("fold", "fast_search", *keys_of(LayeredKeys))
_FLASH_KEYS = ("read_offsets", "levels")
_OTHER_KEYS = ("name", *_FIRST_KEYS, *_SHAPES, *_FLASH_KEYS, *keys_of(ModeKeys))
_LATER_KEYS = [name for name in DECLARED if name not in _OTHER_KEYS]
_ENCODER_KEYS = ("encoding", "shortened", "trailing_zeros", "randomiser", *keys_of(StreamKeys))
_MOST_FOLDED_STEPS = 32


def random_design(seed: int, max_bits: int = 96) -> Design:
    """A parallel design on a small code, with the keys of format 1. One seed gives one design."""
    rng = np.random.default_rng([seed, 0x6DBF])
    return _first_keys(random_code(rng, max_bits), seed, rng)


def random_core(seed: int, max_bits: int = 96, folded: bool | None = None) -> Design:
    """As `random_design`, with a random share of all other keys. Odd seeds fold, unless told."""
    rng = np.random.default_rng([seed, 0xF01D])
    if seed % 2 if folded is None else folded:
        design = _first_keys(random_circulants(rng, max_bits), seed, rng)
        steps = min(design.max_iterations, _MOST_FOLDED_STEPS)
        design = design.replace(fold=_pick(rng, folds(design.code)[1:]), max_iterations=steps)
    else:
        design = random_design(seed, max_bits)
    design = _varied(design, _LATER_KEYS, _pick(rng, (0.0, 0.2, 0.4, 0.7)), rng)
    return design.replace(fast_search=suits(design) and _pick(rng, (False, True)))


def random_layered(seed: int, max_bits: int = 96) -> Design:
    """A folded `random_core` with the layered rule, and mostly a random schedule."""
    rng, design = np.random.default_rng([seed, 0x1A7E]), random_core(seed, max_bits, folded=True)
    layered = design.replace(
        layers=design.fold, **{key: getattr(design, key) for key in LAYERED.followers["layers"]}
    )
    return _varied(layered, _LAYERED_KEYS, 0.85, rng)


def random_of_kind(seed: int, core: str | None = None) -> Design:
    """A random design with one of the `CORES`, which the seed chooses if none is named."""
    core = core or CORES[seed % len(CORES)]
    design = (
        random_layered(seed) if core == "layered" else random_core(seed, folded=core == "folded")
    )
    return random_modes(design, seed) if seed // len(CORES) % 2 else design


def random_modes(design: Design, seed: int) -> Design:
    """The design with up to four modes, and now and then with `levels` or the reads of flash."""
    rng = np.random.default_rng([seed, 0x30DE])
    names = "abcd"[: _pick(rng, (0, 1, 2, 2, 2, 3, 4))]
    design = design.replace(fast_search=False, modes={name: {} for name in names})
    for name in names or [""]:
        design = design.replace(mode=name)
        with suppress(GdbfError):
            design = design.replace(channel=_pick(rng, list(CHANNELS)), levels=[])
        keys = [key for key in MODE_KEYS if key not in ("channel", *_FLASH_KEYS)]
        design = _varied(design, keys, _pick(rng, (0.0, 0.3, 0.7)), rng)
        design = _varied(_varied(design, ["read_offsets"], 0.6, rng), ["levels"], 0.6, rng)
        steps = _MOST_FOLDED_STEPS if design.fold > 1 else design.max_iterations
        design = design.replace(max_iterations=min(design.max_iterations, steps))
    design = design.replace(mode="")
    return design.replace(fast_search=suits(design) and _pick(rng, (False, True)))


def random_encoder(seed: int, max_lift: int = 16) -> Design:
    """A design that carries information, in any frame. One code in five has no circulants."""
    rng = np.random.default_rng([seed, 0xE2C0])
    code = random_quasi_cyclic(rng, 1 if seed % 5 == 4 else max_lift)
    return _varied(_first_keys(code, seed, rng), _ENCODER_KEYS, 0.7, rng)


def _first_keys(code: Code, seed: int, rng: np.random.Generator) -> Design:
    plain = Design.for_code(code, name=f"random_{seed}")
    return plain.replace(**{name: _value(name, plain, rng) for name in _FIRST_KEYS})


def _varied(design: Design, names: Iterable[str], share: float, rng: np.random.Generator) -> Design:
    """The design with about that share of these keys changed, each where the others allow it."""
    for name in sorted(names):  # The encoding comes before the bits that are shortened.
        if rng.random() < share:
            with suppress(GdbfError):
                design = design.replace(**{name: _value(name, design, rng)})
    return design


def _value(name: str, design: Design, rng: np.random.Generator) -> Any:
    key, code = DECLARED[name], design.code
    match key.kind:
        case Switch():
            return _pick(rng, (False, True)) if key.in_format_1 else not key.default
        case Choice(words=words):
            others = [word for word in words if key.in_format_1 or word != key.default]
            return _pick(rng, key.tries or others)
        case Steps(positive=True):
            return np.cumsum(rng.uniform(0.05, 0.4, _pick(rng, (1, 2, 3, 7)))).tolist()
        case Steps():
            count = (
                len(design.read_offsets) + 1
                if design.channel == "flash"
                else _pick(rng, (1, 2, 3, 8))
            )
            return sorted((rng.random(count) * _pick(rng, (1, 3, 3, 64))).tolist())
        case Terms(signed=True):
            terms = rng.normal(0, _pick(rng, (0.5, 1, 3, 40)), _pick(rng, (1, 2, 3, 5, 9)))
            return terms.clip(-64, 64).tolist()
        case Terms():
            top, length = _pick(rng, (1, 2, 4, 4, 12, 64)), _pick(rng, (0, 1, 2, 3, 4, 7, 20))
            return sorted((np.ceil(rng.random(length) * top * 2) / 2).tolist(), reverse=True)
        case ByWeight():
            return {weight: _pick(rng, key.tries) for weight in set(code.column_weights.tolist())}
        case BitSet():
            spare = design.framing.information[:-1]
            spare = spare[: _pick(rng, (1, 2, len(spare) // 2, len(spare)))]
            return spare[rng.random(len(spare)) < _pick(rng, (0.5, 1))].tolist()
    if name == "lanes":
        return min(code.n, _pick(rng, (1, 2, 3, 8, code.n - 1, code.n, rng.integers(code.n) + 1)))
    return _pick(rng, key.tries)


def _pick(rng: np.random.Generator, options: Sequence[Any]) -> Any:
    return options[int(rng.integers(len(options)))]
