"""What a legend calls each run."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from gdbf_model import GdbfError
from gdbf_sim.campaign.published import Published
from gdbf_sim.campaign.runs import MODE_ORDER, Run
from gdbf_sim.engines.batches import RETRY

_DIGEST_SHOWN = 8


def shared_out(
    labels: Sequence[str], count: int, published: Sequence[Published], noun: str = "runs"
) -> tuple[Sequence[str], Sequence[Published]]:
    """Return the first `count` labels, and the published curves with any that follow."""
    if len(labels) == count:
        return labels, published
    if len(labels) != count + len(published):
        more = f", or {count + len(published)} with the published curves" if published else ""
        raise GdbfError(f"{count} {noun} need {count} labels{more}, not {len(labels)}")
    pairs = zip(published, labels[count:], strict=True)
    return labels[:count], [replace(curve, label=label) for curve, label in pairs]


def default_labels(runs: Sequence[Run]) -> list[str]:
    """Name each run's design, decoder and mode, and the keys that tell it from its namesakes."""
    labels = []
    for run in runs:
        namesakes = [_compared_keys(other) for other in runs if _name(other) == _name(run)]
        parts = [_name(run)]
        for key, value in _compared_keys(run).items():
            if any(other.get(key) != value for other in namesakes):
                shown = str(value)[:_DIGEST_SHOWN] if key == "code" else value
                parts.append(f"{key}={shown}")
        labels.append(", ".join(parts))
    return labels


def _name(run: Run) -> str:
    name = f"{run.settings.get('name')}, {run.decoder_label}"
    if not run.modes or run.decoder == RETRY:
        return name
    first_mode = next(iter(run.modes))
    return f"{name}, mode {run.settings.get('mode') or first_mode}"


def _compared_keys(run: Run) -> dict[str, Any]:
    """Return the keys that decide a curve. Only a retry depends on the other modes."""
    keys = {key: value for key, value in run.identity.items() if key not in ("mode", "modes")}
    if run.decoder != RETRY:
        keys.pop(MODE_ORDER, None)
        return keys
    for mode, changes in run.modes.items():
        keys |= {f"modes.{mode}.{key}": value for key, value in changes.items()}
    return keys
