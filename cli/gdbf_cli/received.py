"""A file of received frames, and the flags that say how to take its samples."""

import argparse
import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gdbf_cli.arguments import positive_float
from gdbf_cli.output import note
from gdbf_model import Design, GdbfError
from gdbf_model.files.frames import FORMS, read_values
from gdbf_model.files.frames.levels import amplitude, doubt_about_levels

_SIGNS = {"1": 1, "+1": 1, "+": 1, "-1": -1, "-": -1}


FRAME_FLAGS = {"format": None, "variable": None, "scale": None, "offset": 0.0, "sign": "1"}
"""Each flag's default."""


def add_frame_flags(parser: argparse.ArgumentParser, *, samples: bool = True) -> None:
    """Add --format and --variable, and for `samples` --scale, --offset and --sign."""
    levels = "a soft sample in the file is OFFSET + SIGN * SCALE * y" if samples else None
    group = parser.add_argument_group("reading the frames", levels)
    group.add_argument("--format", choices=FORMS, help="default: by name and content")
    group.add_argument("--variable", metavar="NAME", help="which array of a .mat or .npz")
    if not samples:
        return
    group.add_argument(
        "--scale",
        type=lambda text: text if text in ("auto", "core") else positive_float(text),
        help="the size of a noiseless sample (default 1); auto to estimate it; "
        "core for the integers that the core takes",
    )
    group.add_argument("--offset", type=_finite, default=0.0, help="128 for unsigned bytes")
    group.add_argument(
        "--sign", choices=_SIGNS, default="1", metavar="SIGN", help="-1 if positive means bit 1"
    )


def _finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise argparse.ArgumentTypeError(f"{text!r} is not a finite number")
    return number


def information_frames(args: argparse.Namespace, path: Path, design: Design) -> NDArray[Any]:
    """The file's frames of k bits, for an encoder."""
    return read_values(path, design.framing.k, False, args.format, args.variable)


def received_frames(args: argparse.Namespace, path: Path, design: Design) -> NDArray[Any]:
    """The file's frames as bits or as y, under the flags of `add_frame_flags`."""
    soft, sign = design.arithmetic.soft, _SIGNS[args.sign]
    if not soft and (args.scale or args.offset):
        raise GdbfError("--scale and --offset are for soft samples: add --set channel=awgn")
    values = read_values(path, design.framing.length, soft, args.format, args.variable)
    if not soft:
        return np.asarray(values ^ (sign < 0))
    values = values - args.offset
    if args.scale == "core":  # Sample q stands for q + 1/2 steps.
        return np.asarray(sign * (values + 0.5) / (design.alpha * design.energy_scale))
    scale = (amplitude(values) or 1) if args.scale == "auto" else args.scale or 1
    if args.scale == "auto":
        note(f"{path}: the scale is about {scale:.4g}")
    with np.errstate(over="ignore"):
        values = np.nan_to_num(sign * values / scale)
    if doubt := doubt_about_levels(values):
        if args.scale or args.offset:
            mean = abs(values).mean()
            doubt = f"with this scale and offset |y| is {mean:.3g} on average, and should be near 1"
        warnings.warn(f"{path}: {doubt}", stacklevel=2)
    return np.asarray(values)
