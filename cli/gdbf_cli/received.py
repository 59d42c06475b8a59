"""The flags that say how to read a file of frames, which `encode`, `decode` and `cosim` share."""

import argparse
import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gdbf_cli.arguments import overrides, positive_float, positive_int
from gdbf_cli.output import note
from gdbf_model import Design, GdbfError
from gdbf_model.files.frames import FORMS
from gdbf_model.files.frames.encoding import open_information
from gdbf_sim.receive.options import MODULATIONS, NAMED_SCALES, ReceiverOptions
from gdbf_sim.receive.replay import frames_to_replay
from gdbf_sim.receive.saved import mode_to_replay

_SIGNS = {"1": 1, "+1": 1, "+": 1, "-1": -1, "-": -1, "auto": "auto"}

FRAME_FLAGS = {
    "format": None,
    "variable": None,
    "scale": None,
    "offset": 0.0,
    "sign": None,
    "sync": None,
    "codewords": None,
    "modulation": "bpsk",
    "differential": False,
}
"""The default of each flag that `add_frame_flags` adds."""


def add_frame_flags(parser: argparse.ArgumentParser, *, samples: bool = True) -> None:
    """Add --format and --variable, and for `samples` the flags of their levels and markers."""
    description = "a soft sample in the file is OFFSET + SIGN * SCALE * y" if samples else None
    group = parser.add_argument_group("reading the frames", description)
    group.add_argument(
        "--format",
        choices=FORMS,
        metavar="FORMAT",
        help=f"{', '.join(FORMS)} (default: by name and content)",
    )
    group.add_argument("--variable", metavar="NAME", help="which array of a .mat or .npz")
    if not samples:
        return

    group.add_argument(
        "--scale",
        type=_scale,
        help="the size of a noiseless sample (default 1); auto to estimate it; "
        "core for the integers that the core takes",
    )
    group.add_argument(
        "--offset", type=_finite, default=FRAME_FLAGS["offset"], help="128 for unsigned bytes"
    )
    group.add_argument(
        "--sign",
        choices=list(_SIGNS),
        metavar="SIGN",
        help="-1 if positive means bit 1; auto to take the one that decodes",
    )
    group.add_argument(
        "--sync",
        metavar="tm|tc|HEX",
        help="find the frames in a capture by this marker, which also gives the sign",
    )
    add_codewords_flag(group)
    group.add_argument(
        "--modulation",
        choices=MODULATIONS,
        default=FRAME_FLAGS["modulation"],
        help="bpsk, the default, has one symbol a sample, at any constant phase; qpsk takes I and "
        "Q as two symbols; with oqpsk, either may be a symbol late",
    )
    group.add_argument(
        "--differential", action="store_true", help="the stream is NRZ-M: a 1 changes the level"
    )


def add_codewords_flag(group: argparse._ActionsContainer) -> None:
    group.add_argument(
        "--codewords",
        type=positive_int,
        metavar="N",
        help="the codewords behind each marker, with one run of the randomiser through them "
        "(default 1)",
    )


def frame_arguments(args: argparse.Namespace) -> list[str]:
    """Return the flags of `add_frame_flags` that were given, as they would be typed again."""
    words = []
    for flag, default in FRAME_FLAGS.items():
        value = getattr(args, flag)
        if value is True:
            words.append(f"--{flag}")
        elif value != default:
            words.append(f"--{flag}={value}")
    return words


def receiver_keywords(args: argparse.Namespace) -> dict[str, Any]:
    """Return the flags of `add_frame_flags` as the keywords of `receive`."""
    keywords = {flag: getattr(args, flag) for flag in FRAME_FLAGS}
    keywords["sign"] = _SIGNS.get(args.sign)
    return keywords


def choose_mode_of_file(args: argparse.Namespace, path: Path) -> None:
    """Add --mode for the mode that a file of saved frames asks for, if none was given."""
    if mode := mode_to_replay(args.design, overrides(args), path, args.format):
        note(f"{path}: holds the frames of mode {mode}; --mode takes another")
        args.set = [*args.set, f"mode={mode!r}"]


def received_frames(args: argparse.Namespace, path: Path, design: Design) -> NDArray[Any]:
    """Return all of a file's frames for a decoder, as bits or as y."""
    options = ReceiverOptions(**receiver_keywords(args))
    return frames_to_replay(design, path, options, on_note=note)


def information_frames(args: argparse.Namespace, path: Path, design: Design) -> NDArray[Any]:
    """Return all of a file's frames of k bits, for an encoder."""
    if args.sync is not None:
        raise GdbfError("--sync finds a decoder's frames, and an encoder's information has none")
    with open_information(design, path, args.format, args.variable) as batches:
        return np.concatenate(list(batches))


def _scale(text: str) -> float | str:
    return text if text in NAMED_SCALES else positive_float(text)


def _finite(text: str) -> float:
    number = float(text)
    if not math.isfinite(number):
        raise argparse.ArgumentTypeError(f"{text!r} is not a finite number")
    return number
