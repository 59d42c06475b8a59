"""Settings and figures as short text."""

from collections.abc import Mapping
from typing import Any

from gdbf_sim.campaign import Tally
from gdbf_sim.campaign.rounding import upper_text


def value_text(value: Any) -> str:
    """Return a setting's value as `--set` takes it."""
    if isinstance(value, list | tuple):
        return "[" + ",".join(map(value_text, value)) + "]"
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{key}={value_text(item)}" for key, item in value.items()) + "}"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.10g}"
    return str(value)


def settings_text(settings: Mapping[str, Any]) -> str:
    return " ".join(f"{key}={value_text(value)}" for key, value in settings.items())


def wer_text(tally: Tally, format_spec: str = ".2e") -> str:
    """Return the WER, or its upper bound where there were no errors."""
    if tally.word_errors:
        return format(tally.wer, format_spec)
    _, high = tally.interval
    return f"<{upper_text(high)}"
