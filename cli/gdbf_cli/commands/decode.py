"""gdbf decode"""

import argparse
from pathlib import Path
from typing import Any

from gdbf_cli.arguments import add_design, chosen_design
from gdbf_cli.output import print_json
from gdbf_model import Result, Step, decode, read_frames, write_frames
from gdbf_model.files.frames import bit_string


def configure(parser: argparse.ArgumentParser) -> None:
    add_design(parser)
    parser.add_argument(
        "file",
        type=Path,
        metavar="FILE",
        help="one frame a line (bits for bsc, real samples for awgn), or a 2-D .npy",
    )
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="write the decoded bits, as text or .npy"
    )
    parser.add_argument(
        "--trace",
        action="store_true",
        help="show each iteration's energies, threshold, flips and counters",
    )


def run(args: argparse.Namespace) -> int:
    design = chosen_design(args)
    frames = read_frames(args.file, design.code.n, soft=design.arithmetic.soft)
    words, reports = [], []
    for number, frame in enumerate(frames, 1):
        result = decode(design, frame, trace=args.trace)
        words.append(result.bits)
        if args.json:
            reports.append(_report(result, args.trace))
        else:
            _show(number, result, with_bits=not args.output)
    if args.output:
        write_frames(args.output, words)
    if args.json:
        print_json({"frames": reports})
    return 0


def _report(result: Result, trace: bool) -> dict[str, Any]:
    return {
        "bits": bit_string(result.bits),
        "iterations": result.iterations,
        "converged": result.converged,
        **({"trace": [_step(step) for step in result.trace]} if trace else {}),
    }


def _step(step: Step) -> dict[str, Any]:
    return {
        "energies": step.energies.tolist(),
        "threshold": step.threshold,
        "flips": bit_string(step.flips),
        "counters": step.counters.tolist(),
    }


def _show(number: int, result: Result, with_bits: bool) -> None:
    """All but the bits is a comment, so the output is itself a frames file."""
    outcome = "converged" if result.converged else "not converged"
    plural = "s" * (result.iterations != 1)
    print(f"# frame {number}: {outcome} after {result.iterations} iteration{plural}")
    for iteration, step in enumerate(result.trace, 1):
        print(f"#   iteration {iteration}")
        for key, value in _step(step).items():
            print(f"#     {key:9}", " ".join(map(str, value)) if isinstance(value, list) else value)
    if with_bits:
        print(bit_string(result.bits))
