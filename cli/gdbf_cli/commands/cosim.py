"""gdbf cosim"""

import argparse
import shlex
from pathlib import Path

from gdbf_cli.arguments import add_design, chosen_design, natural_int
from gdbf_cli.output import note, print_json, print_table, progress_bar
from gdbf_cli.received import (
    FRAME_FLAGS,
    add_frame_flags,
    choose_mode_of_file,
    frame_arguments,
    information_frames,
    received_frames,
)
from gdbf_cli.unused import warn_of_decoder_keys, warn_of_flags
from gdbf_cli.verification import add_verification, print_failure
from gdbf_model.files.storage import check_place
from gdbf_sim.cosim import Outcome, Report, cosimulate, write_junit
from gdbf_sim.cosim.simulators import SIMULATORS

_FLAGS_OF_BITS = ("--format", "--variable")


def configure(parser: argparse.ArgumentParser) -> None:
    add_design(parser)
    add_verification(parser)
    parser.add_argument("--encoder", action="store_true", help="check the encoder, not the decoder")
    parser.add_argument(
        "--simulator",
        choices=SIMULATORS,
        help="default verilator, or icarus where only that can run",
    )
    parser.add_argument("--seed", type=natural_int, default=0, metavar="N", help="of the stimulus")
    parser.add_argument(
        "--verilog",
        type=Path,
        metavar="FILE",
        help="check this file, not freshly generated Verilog",
    )
    parser.add_argument(
        "--replay", type=Path, metavar="FILE", help="send the frames of this file, not random ones"
    )
    parser.add_argument("--waves", type=Path, metavar="FILE", help="dump every net to this VCD")
    add_frame_flags(parser)


def run(args: argparse.Namespace) -> int:
    if args.replay and not args.encoder:
        choose_mode_of_file(args, args.replay)
    design = chosen_design(args, uses_defaults=not args.encoder)
    _warn_of_unused(args)
    check_place(args.junit)
    replay = None
    if args.replay and args.encoder:
        replay = information_frames(args, args.replay, design)
    elif args.replay:
        replay = received_frames(args, args.replay, design)
    with progress_bar() as progress:
        report = cosimulate(
            design,
            frames=args.frames,
            seed=args.seed,
            simulator=args.simulator,
            verilog=args.verilog,
            replay=replay,
            waves=args.waves,
            failures=args.failures,
            progress=progress,
            encoder=args.encoder,
        )

    args.simulator = report.simulator
    command = _replay_command(args) if report.mismatches else None
    outcome = Outcome(report.design, args.simulator, args.seed, report, replay=command)
    if args.json:
        print_json(outcome.as_dict())
        if not outcome.passed:
            note(f"{outcome.problem}\nWaveform: {report.waveform}\nReplay: {command}")
    else:
        _print_report(report, args.verilog)
        if not outcome.passed:
            print_failure(outcome)
    if args.junit:
        write_junit([outcome], args.junit)
    return 0 if outcome.passed else 1


def _warn_of_unused(args: argparse.Namespace) -> None:
    file_flags = [f"--{flag}" for flag in FRAME_FLAGS]
    if args.replay:
        warn_of_flags(args, ["--frames"], "--replay sends all the frames of its file")
    else:
        warn_of_flags(args, file_flags, "it describes the file of --replay, and there is none")
    if args.encoder:
        warn_of_decoder_keys(args)
    if args.replay and args.encoder:
        sample_flags = [flag for flag in file_flags if flag not in _FLAGS_OF_BITS]
        warn_of_flags(args, sample_flags, "an encoder takes information bits, and not samples")


def _print_report(report: Report, verilog: Path | None) -> None:
    print_table(["stimulus", "count"], report.coverage.items())
    print()
    rows = [
        ("Verilog", verilog or f"{report.design}, freshly generated"),
        ("Frames", report.frames),
        ("Cycles", report.cycles),
        ("Mismatches", len(report.mismatches)),
    ]
    print_table([], rows)


def _replay_command(args: argparse.Namespace) -> str:
    words = ["gdbf", "cosim", args.design]
    if args.encoder:
        words.append("--encoder")
    for setting in args.set:
        words += ["--set", setting]
    stimulus = "replay" if args.replay else "frames"
    for flag in (stimulus, "seed", "simulator", "verilog"):
        value = getattr(args, flag)
        if value is not None:
            words += [f"--{flag}", str(value)]
    if args.replay:
        words += frame_arguments(args)
    return shlex.join(words)
