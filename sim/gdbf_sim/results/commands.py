"""The commands that give a run or a floor again, from the design file of a bundle.

A file does not hold the commands that made it, which may have been many, with other paths and
limits. So each is spelled from what the file does hold.
"""

import math
import shlex
from collections import defaultdict
from collections.abc import Iterable

from gdbf_model import Design
from gdbf_sim.board.stream import DECODER as BOARD
from gdbf_sim.campaign import Run
from gdbf_sim.engines.batches import RETRY
from gdbf_sim.engines.own import FUNCTION
from gdbf_sim.floor import Floor

_BASELINE_FLAGS = {
    "iterations": "--baseline-iterations",
    "normalisation": "--normalisation",
    "message_bits": "--message-bits",
}


def run_commands(design: Design, run: Run, points: Iterable[float]) -> list[str]:
    """Return commands that count the same frames, one for all the points with as many of them."""
    points_by_frames = defaultdict(list)
    for point in points:
        points_by_frames[run.points[point].frames].append(point)

    words = _opening("measure" if run.decoder == BOARD else "simulate", design, run)
    if run.period:
        words += ["--period", str(run.period)]
    if run.gain:
        words += ["--gain", str(run.gain)]
    return [
        shlex.join([*words, "--at", _listed(alike), "--max-frames", str(frames)])
        for frames, alike in points_by_frames.items()
    ]


def floor_command(design: Design, floor: Floor) -> str:
    """Return a command that spends about as much work on a floor, if it has one worker."""
    seconds = sum(work.seconds for work in (*floor.samples, *floor.counts.values()))
    minutes = max(math.ceil(seconds / 60), 1)
    words = _opening("floor", design, floor.subject)
    return shlex.join([*words, "--at", _listed(floor.points), "--minutes", str(minutes)])


def _opening(command: str, design: Design, run: Run) -> list[str]:
    """Return the words that name the command, the design, the decoder and the noise."""
    words = ["gdbf", command, f"{design.name}.toml"]
    if design.modes and run.decoder != RETRY:
        words += ["--mode", design.mode]

    if run.decoder == BOARD:
        words += ["--port", "PORT"]
    elif run.decoder == FUNCTION:
        words += ["--decoder", f"FILE.py:{run.decoder_label}"]
    elif run.decoder != "hardware":
        words += ["--decoder", run.decoder]
        for key, value in run.decoder_settings.items():
            words += [_BASELINE_FLAGS[key], str(value)]
    return [*words, "--seed", str(run.seed)]


def _listed(points: Iterable[float]) -> str:
    return ",".join(repr(point).removesuffix(".0") for point in points)
