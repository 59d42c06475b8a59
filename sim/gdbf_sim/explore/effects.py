"""What in a sweep has no effect, or does not suit the code."""

from collections.abc import Iterable

from gdbf_model import GdbfError
from gdbf_model.design.effects import common_cause, unsuitable_defaults
from gdbf_sim.explore.sweep import Sweep, Variant


def check_swept_keys(sweep: Sweep, variants: list[Variant]) -> None:
    """Refuse to sweep a key that every valid design ignores, since all its rows would be equal."""
    problems = _ignored(sweep.sweep, variants)
    if problems:
        raise GdbfError(f"{'; '.join(problems)}. Sweep only keys that `gdbf info` shows")


def design_cautions(sweep: Sweep, variants: list[Variant]) -> list[str]:
    """Return a warning for each ignored key of a listed design, and for unsuitable defaults.

    A sweep in which any design has left the defaults already looks for better values.
    """
    cautions = _ignored(sweep.keys, variants)
    unsuitable = [unsuitable_defaults(variant.design) for variant in variants if variant.design]
    if all(unsuitable):
        cautions += unsuitable[0]
    return cautions


def _ignored(keys: Iterable[str], variants: list[Variant]) -> list[str]:
    """Name each key that has no effect in any valid design that sets it, with the cause."""
    sentences = []
    for key in keys:
        setting_it = [variant.design for variant in variants if key in variant.settings]
        cause = common_cause(filter(None, setting_it), key)
        if cause:
            sentences.append(f"{key} has no effect: {cause}")
    return sentences
