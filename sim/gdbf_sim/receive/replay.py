"""The frames of a file as the core would take them, for a co-simulation to send."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gdbf_model import Design, GdbfError
from gdbf_model.decoding.samples import received_of
from gdbf_sim.receive.batches import aligned_samples
from gdbf_sim.receive.inputs import OpenInput, open_input
from gdbf_sim.receive.messages import Messages, OnNote
from gdbf_sim.receive.options import ReceiverOptions
from gdbf_sim.receive.reception import Reception
from gdbf_sim.receive.sample_checks import SampleChecks


def frames_to_replay(
    design: Design, path: Path, options: ReceiverOptions, on_note: OnNote | None = None
) -> NDArray[Any]:
    """Return all of a file's frames, as bits or as the y that their samples stand for."""
    messages = Messages(on_note)
    with ExitStack() as files:
        opened = files.enter_context(open_input(design, path, options, messages))
        if opened.settings.sync:
            # Only a capture has to be decoded to find its frames.
            rows = [frame.samples for frame in Reception(opened, None, messages, files)]
        else:
            rows = _aligned_rows(opened, messages)
    if not rows:
        raise GdbfError(f"{path}: holds no frames")
    return received_of(design, np.array(rows))


def _aligned_rows(opened: OpenInput, messages: Messages) -> list[NDArray[Any]]:
    values, settings = opened
    checks = SampleChecks(values.path, settings, messages)
    rows: list[NDArray[Any]] = []
    for batch in aligned_samples(values, settings, messages.note):
        checks.add(batch.survey, len(batch.samples), batch.levels.scale)
        rows.extend(batch.samples)
    checks.finish()
    return rows
