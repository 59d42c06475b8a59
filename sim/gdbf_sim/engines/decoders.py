"""The forms in which a decoder is named, and what a stored run says of it.

A decoder is a name, a `Baseline` or an `OwnDecoder`. The text of each is the name that a run
stores, and the run stores the settings of the last two beside it.
"""

from collections.abc import Mapping
from typing import Any, TypeAlias

from gdbf_model import GdbfError
from gdbf_sim.engines.own import FUNCTION, OwnDecoder
from gdbf_sim.engines.passing import BASELINES, Baseline
from gdbf_sim.engines.passing.baselines import SETTINGS

Decoder: TypeAlias = str | Baseline | OwnDecoder


def baseline_of(decoder: Decoder) -> Baseline | None:
    """Return the decoder with its settings if it passes messages, and otherwise None."""
    if isinstance(decoder, Baseline):
        return decoder
    if isinstance(decoder, str) and decoder in BASELINES:
        return Baseline(decoder)
    return None


def noise_name(decoder: Decoder) -> str:
    """Return the name of the decoder whose noise this one gets. A function gets the hardware's."""
    return "hardware" if isinstance(decoder, OwnDecoder) else str(decoder)


def decoder_settings(decoder: Decoder) -> dict[str, Any]:
    """Return what a run stores of a decoder beside its name."""
    if isinstance(decoder, OwnDecoder):
        return decoder.settings
    baseline = baseline_of(decoder)
    return baseline.settings if baseline else {}


def decoder_label(name: str, settings: Mapping[str, Any]) -> str:
    """Return the words for a stored decoder in a legend. Refuse settings that it cannot have."""
    if name == FUNCTION:
        return str(settings.get("function", name))
    known = SETTINGS if name in BASELINES else ()
    for key in settings:
        if key not in known:
            raise GdbfError(f"the decoder {name!r} has no setting {key!r}")
    return Baseline(name, **settings).label if name in BASELINES else name
