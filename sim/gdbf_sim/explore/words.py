"""Settings and figures as short text."""

from collections.abc import Mapping
from typing import Any

from gdbf_sim.campaign import Tally
from gdbf_sim.campaign.rounding import upper_text


def value_text(value: Any) -> str:
    """A setting as `--set` takes it."""
    if isinstance(value, list | tuple):
        return f"[{','.join(map(value_text, value))}]"
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{key}={value_text(item)}" for key, item in value.items()) + "}"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def settings_text(settings: Mapping[str, Any]) -> str:
    return " ".join(f"{key}={value_text(value)}" for key, value in settings.items())


def point_text(channel: str, point: float) -> str:
    words = {"awgn": "{} dB", "bsc": "crossover {}", "flash": "raw bit error rate {}"}
    return words[channel].format(f"{point:.4g}")


def wer_text(tally: Tally) -> str:
    """The WER, or its upper bound where there were no errors."""
    return f"{tally.wer:.2e}" if tally.word_errors else f"<{upper_text(tally.interval[1])}"
