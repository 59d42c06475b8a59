"""Seeded random designs that reach the corners of every key, for regressions.

One seed always gives one design.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from gdbf_hw.rtl.parallel.levels import suits
from gdbf_model import Code, Design, GdbfError, cores, rules
from gdbf_model.channels import CHANNELS, FLASH
from gdbf_model.codes.structure import folds
from gdbf_model.design.keys import DECLARED, MODE_KEYS, ModeKeys
from gdbf_model.keys.declaration import keys_of
from gdbf_model.keys.groups import StreamKeys
from gdbf_sim.cosim.random_codes import random_circulants, random_code, random_quasi_cyclic
from gdbf_sim.cosim.random_values import pick, random_value, varied

_FIRST_KEYS = [name for name, key in DECLARED.items() if key.in_format_1 and name != "name"]
_SCHEDULE_KEYS = [name for name in rules.LAYERED.keys if name not in ("layers", "history")]

_DRAWN_APART = ("fold", "fast_search", *rules.LAYERED.keys, *FLASH.keys, *keys_of(ModeKeys))
_LATER_KEYS = [
    name for name, key in DECLARED.items() if not key.in_format_1 and name not in _DRAWN_APART
]
_KEYS_IN_A_MODE = [name for name in MODE_KEYS if name not in ("channel", *FLASH.keys)]
_ENCODER_KEYS = ("encoding", "shortened", "trailing_zeros", "randomiser", *keys_of(StreamKeys))
_MOST_ITERATIONS_IN_TURNS = 32
"""The limit of a core whose nodes take turns, where an iteration takes many clocks to simulate."""
_USUAL_BITS = 96


def random_of_kind(seed: int, core: str | None = None, max_bits: int = _USUAL_BITS) -> Design:
    """Draw a design for the named core, or one that the seed chooses. Half may have modes."""
    names = list(cores.CORES)
    round_number, index = divmod(seed, len(names))
    design = _DRAWS[cores.CORES[core or names[index]]](seed, max_bits)
    if round_number % 2 == 1:
        return random_modes(design, seed)
    return design


def random_design(seed: int, max_bits: int = _USUAL_BITS) -> Design:
    """Draw a parallel design on a small code, with only the keys of format 1."""
    rng = np.random.default_rng([seed, 0x6DBF])
    return _with_first_keys(random_code(rng, max_bits), seed, rng)


def random_core(seed: int, max_bits: int = _USUAL_BITS, folded: bool | None = None) -> Design:
    """Draw a design of the paper's rule with a share of all keys. By default, odd seeds fold."""
    rng = np.random.default_rng([seed, 0xF01D])
    if folded is None:
        folded = seed % 2 == 1
    if folded:
        design = _with_first_keys(random_circulants(rng, max_bits), seed, rng)
        design = _with_few_iterations(design.replace(fold=pick(rng, folds(design.code)[1:])))
    else:
        design = random_design(seed, max_bits)
    design = varied(design, _LATER_KEYS, pick(rng, (0.0, 0.2, 0.4, 0.7)), rng)
    return _perhaps_with_fast_search(design, rng)


def random_layered(seed: int, max_bits: int = _USUAL_BITS) -> Design:
    """Draw a folded design, and give it the layered rule with a mostly random schedule."""
    rng = np.random.default_rng([seed, 0x1A7E])
    folded = random_core(seed, max_bits, folded=True)
    kept = {key: getattr(folded, key) for key in rules.LAYERED.followers["layers"]}
    layered = folded.replace(layers=folded.fold, **kept)
    return _with_schedule(layered, rng)


def random_flooding(seed: int, max_bits: int = _USUAL_BITS) -> Design:
    """Draw a parallel design, and give it the layered rule with one slice."""
    rng = np.random.default_rng([seed, 0xF100])
    parallel = random_core(seed, max_bits, folded=False)
    kept = {key: getattr(parallel, key) for key in rules.LAYERED.followers["layers"]}
    flooding = parallel.replace(layers=1, fast_search=False, **kept)
    return _with_schedule(flooding, rng)


def _with_schedule(design: Design, rng: np.random.Generator) -> Design:
    """Vary the layered rule's keys. Over half of the designs get history."""
    kept = {key: getattr(design, key) for key in rules.LAYERED.followers["history"]}
    history = random_value("history", design, rng) if rng.random() < 0.7 else 0
    design = varied(design.replace(history=history, **kept), _SCHEDULE_KEYS, 0.85, rng)
    if rng.random() < 0.4:
        return design.replace(post_weight=0)  # Only then are there escapes.
    return design


def random_modes(design: Design, seed: int) -> Design:
    """Give a design up to four modes, and now and then `levels` or the reads of a flash page."""
    rng = np.random.default_rng([seed, 0x30DE])
    names = "abcd"[: pick(rng, (0, 1, 2, 2, 2, 3, 4))]
    design = design.replace(fast_search=False, modes={name: {} for name in names})
    for name in names or [""]:
        design = design.replace(mode=name)
        with suppress(GdbfError):
            design = design.replace(channel=pick(rng, list(CHANNELS)), levels=[])
        design = varied(design, _KEYS_IN_A_MODE, pick(rng, (0.0, 0.3, 0.7)), rng)
        design = varied(design, ["read_offsets"], 0.6, rng)  # These decide the number of levels.
        design = varied(design, ["levels"], 0.6, rng)
        design = _with_few_iterations(design)
    return _perhaps_with_fast_search(design.replace(mode=""), rng)


def random_encoder(seed: int, max_lift: int = 16) -> Design:
    """Draw a design that carries information, in any frame. One code in five has no circulants."""
    rng = np.random.default_rng([seed, 0xE2C0])
    code = random_quasi_cyclic(rng, 1 if seed % 5 == 4 else max_lift)
    return varied(_with_first_keys(code, seed, rng), _ENCODER_KEYS, 0.7, rng)


def _with_first_keys(code: Code, seed: int, rng: np.random.Generator) -> Design:
    plain = Design.for_code(code, name=f"random_{seed}")
    return plain.replace(**{name: random_value(name, plain, rng) for name in _FIRST_KEYS})


def _with_few_iterations(design: Design) -> Design:
    if not design.core.takes_turns:
        return design
    return design.replace(max_iterations=min(design.max_iterations, _MOST_ITERATIONS_IN_TURNS))


def _perhaps_with_fast_search(design: Design, rng: np.random.Generator) -> Design:
    if not suits(design):
        return design
    return design.replace(fast_search=pick(rng, (False, True)))


_DRAWS: dict[cores.CoreKind, Callable[[int, int], Design]] = {
    cores.PARALLEL: partial(random_core, folded=False),
    cores.FOLDED: partial(random_core, folded=True),
    cores.LAYERED: random_layered,
    cores.FLOODING: random_flooding,
}
