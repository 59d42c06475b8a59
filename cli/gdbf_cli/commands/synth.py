"""gdbf synth"""

import argparse
from dataclasses import asdict, astuple
from itertools import groupby
from pathlib import Path
from typing import Any

from gdbf_cli.arguments import (
    add_design,
    chosen_design,
    natural_int,
    note_source,
    overrides,
    positive_float,
)
from gdbf_cli.output import note, print_json, print_table, progress_bar
from gdbf_cli.unused import warn_of_decoder_keys, warn_of_flags
from gdbf_hw import Synthesis, synthesise
from gdbf_hw.synthesis.routing import Routing
from gdbf_hw.synthesis.script import MAPPINGS
from gdbf_hw.synthesis.targets import TARGETS
from gdbf_model import Design, GdbfError
from gdbf_model.cycle import worst_latency
from gdbf_model.cycle.encoder import EncoderStreams
from gdbf_model.design.keys import MODE_KEYS
from gdbf_model.files.storage import check_place
from gdbf_sim.engines import check_point
from gdbf_sim.throughput import Throughput, throughput

Rows = list[tuple[str, str]]
"""The label and the text of each line of the summary."""


def configure(parser: argparse.ArgumentParser) -> None:
    add_design(parser)
    parser.add_argument(
        "--target", choices=TARGETS, default="ecp5", help="FPGA family (default ecp5)"
    )
    parser.add_argument(
        "--encoder", action="store_true", help="measure the encoder, not the decoder"
    )
    parser.add_argument("--route", action="store_true", help="place and route, for the clock rate")
    parser.add_argument(
        "--device",
        type=str.lower,
        metavar="NAME",
        help=f"route on this chip, not the largest ({_device_names()})",
    )
    parser.add_argument(
        "--speed", type=int, metavar="GRADE", help="route an ECP5 of grade 6, 7 or 8 (default 8)"
    )
    parser.add_argument(
        "--seed", type=natural_int, default=1, metavar="N", help="of the placer (default 1)"
    )
    parser.add_argument(
        "--at", type=float, metavar="POINT", help="simulate the throughput at this noise level"
    )
    parser.add_argument(
        "--mapping", choices=MAPPINGS, default="lean", help="gdbf's script, or Yosys's own"
    )
    parser.add_argument(
        "--system-tools", action="store_true", help="use the yosys and nextpnr on the PATH"
    )
    parser.add_argument(
        "--netlist", type=Path, metavar="FILE", help="write the mapped design, for cosim --verilog"
    )
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="a .json of the figures, for a datasheet"
    )
    parser.add_argument(
        "--minutes", type=positive_float, default=30, metavar="N", help="time limit (default 30)"
    )


def _device_names() -> str:
    families = [
        f"{name}: {', '.join(target.devices)}" for name, target in TARGETS.items() if target.devices
    ]
    return "; ".join(families)


def run(args: argparse.Namespace) -> int:
    design = chosen_design(args, uses_defaults=not args.encoder)
    _warn_of_unused(args)
    if args.output and args.output.suffix.lower() != ".json":
        raise GdbfError(f"{args.output}: the name of a synthesis ends in .json")
    check_place(args.output)
    if args.at is not None:
        if args.encoder:
            raise GdbfError("--at is for a decoder: an encoder's speed does not depend on noise")
        check_point(design, args.at)

    with progress_bar() as progress:
        result = synthesise(
            design,
            args.target,
            route=args.route,
            device=args.device,
            speed=args.speed,
            seed=args.seed,
            mapping=args.mapping,
            system_tools=args.system_tools,
            netlist=args.netlist,
            minutes=args.minutes,
            encoder=args.encoder,
            progress=progress,
        )
    if args.output:
        result.save(args.output)
    rate = None
    if args.at is not None:
        rate = throughput(design, args.at, result.fmax_mhz)
        note_source(design)

    problem = result.routing.problem if result.routing else None
    encoder = EncoderStreams(design) if args.encoder else None
    latency = encoder.latency if encoder else worst_latency(design)
    if args.json:
        print_json(_as_json(design, result, rate, latency, encoder))
        if problem:
            note(f"{design.name} {problem}")
    else:
        _print(result, rate, latency, encoder)
    return 1 if problem else 0


def _warn_of_unused(args: argparse.Namespace) -> None:
    if not args.route and args.device is None and args.speed is None:
        warn_of_flags(args, ["--seed"], "nothing is placed without --route")
    if args.at is None and MODE_KEYS.keys().isdisjoint(overrides(args)):
        warn_of_flags(args, ["--mode"], "a core holds all its modes, and only --at simulates one")
    if args.encoder:
        warn_of_decoder_keys(args)


def _as_json(
    design: Design,
    result: Synthesis,
    rate: Throughput | None,
    latency: int,
    encoder: EncoderStreams | None,
) -> dict[str, Any]:
    facts = {"design": design.name, **result.as_dict()}
    facts["worst_latency_cycles"] = latency
    facts["throughput"] = asdict(rate) if rate else None
    if encoder:
        facts["cycles_per_frame"] = encoder.frame_cycles
    if rate or encoder:
        facts["frame"] = design.framing.sizes()
    return facts


def _print(
    result: Synthesis, rate: Throughput | None, latency: int, encoder: EncoderStreams | None
) -> None:
    blocks = {**result.blocks, "total": result.total}
    print_table(
        ["block", "LUTs", "flip-flops", "carry", "LUT RAM", "block RAM"],
        ([name.replace("_", " "), *astuple(area)] for name, area in blocks.items()),
    )

    rows = [
        ("Target", f"{result.target}, fabric = {result.fabric}, {result.mapping} mapping"),
        ("Yosys", result.yosys),
    ]
    if result.logic_cells is not None:
        rows.append(("Logic cells", str(result.logic_cells)))
    if result.routing:
        rows += _routing_rows(result.routing)
    microseconds = f", {latency / result.fmax_mhz:.2f} us" if result.fmax_mhz else ""
    rows.append(("Worst latency", f"{latency} cycles{microseconds}"))
    if encoder:
        rows += _encoder_rows(encoder, result.fmax_mhz)
    if rate:
        rows += _throughput_rows(rate)
    print()
    print_table([], rows)


def _routing_rows(routing: Routing) -> Rows:
    grade = f"speed grade {routing.speed}" if routing.speed else "its only speed grade"
    outcome = routing.problem or f"{routing.fmax_mhz} MHz at {grade}"
    rows = [("nextpnr", routing.router), (f"On {routing.device}", outcome)]
    path = routing.critical_path
    if path:
        instances = [name for name, _ in groupby(path.cells)]
        rows.append(("Critical path", f"{path.logic_ns} ns logic, {path.wire_ns} ns wire"))
        rows.append(("", " > ".join(instances)))
    return rows


def _encoder_rows(encoder: EncoderStreams, fmax_mhz: float | None) -> Rows:
    text = f"{encoder.frame_cycles} cycles a frame"
    symbols_per_cycle = encoder.design.framing.symbols / encoder.frame_cycles
    if fmax_mhz and symbols_per_cycle:
        text += f", {symbols_per_cycle * fmax_mhz / 1000:.3f} Gb/s coded"
    return [("Sustained", text)]


def _throughput_rows(rate: Throughput) -> Rows:
    cycles = f"{rate.cycles_per_frame:.2f} cycles a frame, I/O included"
    rows = [(f"At {rate.point:g}", f"{rate.mean_iterations:.2f} iterations, {cycles}")]

    errors = f"{rate.word_errors:,} word errors in {rate.frames:,} frames"
    if rate.word_errors:
        errors += f" (WER {rate.word_errors / rate.frames:.1e})"
    rows.append(("", f"{errors}; {rate.flagged_frames:,} flagged as failed"))

    if rate.coded_gbps is not None:
        rates = f"{rate.coded_gbps:.3f} Gb/s coded, {rate.information_gbps:.3f} of information"
        rows.append(("Sustained", rates))
    return rows
