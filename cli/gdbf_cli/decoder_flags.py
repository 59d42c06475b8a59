"""The flags of `gdbf simulate` that choose a decoder."""

import argparse
from pathlib import Path

from gdbf_cli.arguments import positive_float, positive_int
from gdbf_cli.unused import warn_of_flags
from gdbf_sim.engines import DECODERS, Baseline
from gdbf_sim.engines.batches import RETRY
from gdbf_sim.engines.decoders import Decoder
from gdbf_sim.engines.own import load_decoder
from gdbf_sim.engines.passing.baselines import BASELINES, NORMALISED

_NAMES = (*DECODERS, RETRY)


def add_decoder(parser: argparse.ArgumentParser) -> None:
    """Add --decoder, and the settings of the decoders that pass messages."""
    parser.add_argument(
        "--decoder",
        type=_decoder_text,
        metavar="NAME",
        help=f"{', '.join(_NAMES)}, or FILE.py:FUNCTION. "
        "Default: the exact hardware; or for modes, without --mode, a retry in each in turn",
    )
    parser.add_argument(
        "--baseline-iterations",
        type=positive_int,
        metavar="N",
        help="the limit of a decoder that passes messages (default 50)",
    )
    parser.add_argument(
        "--normalisation",
        type=positive_float,
        metavar="F",
        help="the factor of nms and layered-nms (default: searched for the code, and reported)",
    )
    parser.add_argument(
        "--message-bits",
        type=positive_int,
        metavar="N",
        help="the width of their messages (default: floating point)",
    )


def chosen_decoder(args: argparse.Namespace, default: str) -> Decoder:
    """Return the decoder that `add_decoder`'s flags ask for."""
    name: str = args.decoder or default
    if name in NORMALISED:
        return Baseline(name, args.baseline_iterations, args.normalisation, args.message_bits)
    takers = " and ".join(NORMALISED)
    warn_of_flags(args, ["--normalisation", "--message-bits"], f"only {takers} take it")
    if name in BASELINES:
        return Baseline(name, args.baseline_iterations)

    cause = f"--decoder {name} passes no messages; its limit is max_iterations"
    warn_of_flags(args, ["--baseline-iterations"], cause)
    if name in _NAMES:
        return name
    file, _, function = name.rpartition(":")
    return load_decoder(Path(file), function)


def _decoder_text(text: str) -> str:
    file, _, function = text.rpartition(":")
    if text in _NAMES or (file and function.isidentifier()):
        return text
    choices = ", ".join(_NAMES)
    raise argparse.ArgumentTypeError(
        f"invalid choice: {text!r} (choose from {choices}, or FILE.py:FUNCTION)"
    )
