"""gdbf synth"""

import argparse
from dataclasses import asdict, astuple
from itertools import groupby
from pathlib import Path

from gdbf_cli.arguments import add_design, chosen_design, natural_int, note_source, positive_float
from gdbf_cli.output import note, print_json, print_table, progress_bar
from gdbf_hw import Synthesis, synthesise
from gdbf_hw.synthesis.script import MAPPINGS
from gdbf_hw.synthesis.targets import TARGETS
from gdbf_model import GdbfError
from gdbf_model.cycle import worst_latency
from gdbf_model.cycle.encoder import EncoderStreams
from gdbf_sim.engines import check_point
from gdbf_sim.throughput import Throughput, throughput


def configure(parser: argparse.ArgumentParser) -> None:
    add_design(parser)
    devices = "; ".join(
        f"{name}: {', '.join(t.devices)}" for name, t in TARGETS.items() if t.devices
    )
    add = parser.add_argument
    add("--target", choices=TARGETS, default="ecp5", help="FPGA family (default ecp5)")
    add("--encoder", action="store_true", help="measure the encoder, not the decoder")
    add("--route", action="store_true", help="place and route, for the clock rate")
    add(
        "--device",
        type=str.lower,
        metavar="NAME",
        help=f"route on this chip, not the largest ({devices})",
    )
    add("--speed", type=int, metavar="GRADE", help="route an ECP5 of grade 6, 7 or 8 (default 8)")
    add("--seed", type=natural_int, default=1, metavar="N", help="of the placer (default 1)")
    add("--at", type=float, metavar="POINT", help="simulate the throughput at this noise level")
    add("--mapping", choices=MAPPINGS, default="lean", help="gdbf's script, or Yosys's own")
    add("--system-tools", action="store_true", help="use the yosys and nextpnr on the PATH")
    add("--netlist", type=Path, metavar="FILE", help="write the mapped design, for cosim --verilog")
    add("--minutes", type=positive_float, default=30, metavar="N", help="time limit (default 30)")


def run(args: argparse.Namespace) -> int:
    design = chosen_design(args)
    if args.at is not None:
        if args.encoder:
            raise GdbfError("--at is for a decoder: an encoder's speed does not depend on noise")
        check_point(design, args.at)
    options = ("route", "device", "speed", "seed", "mapping", "system_tools", "netlist", "minutes")
    with progress_bar() as progress:
        result = synthesise(
            design,
            args.target,
            encoder=args.encoder,
            progress=progress,
            **{key: getattr(args, key) for key in options},
        )
    rate = None if args.at is None else throughput(design, args.at, result.fmax_mhz)
    if rate:
        note_source(design)
    problem = result.routing and result.routing.problem
    encoder = EncoderStreams(design) if args.encoder else None
    latency = encoder.latency if encoder else worst_latency(design)
    if args.json:
        timing: dict[str, object] = {
            "worst_latency_cycles": latency,
            "throughput": rate and asdict(rate),
        }
        timing |= {"cycles_per_frame": encoder.frame_cycles} if encoder else {}
        timing |= {"frame": design.framing.sizes()} if rate or encoder else {}
        print_json({"design": design.name, **result.as_dict(), **timing})
        if problem:
            note(f"{design.name} {problem}")
    else:
        _print(result, rate, latency, encoder)
    return 1 if problem else 0


def _print(
    result: Synthesis, rate: Throughput | None, latency: int, encoder: EncoderStreams | None
) -> None:
    blocks = {**result.blocks, "total": result.total}
    print_table(
        ["block", "LUTs", "flip-flops", "carry", "LUT RAM", "block RAM"],
        ([name.replace("_", " "), *astuple(area)] for name, area in blocks.items()),
    )
    rows = [("Target", f"{result.target}, fabric = {result.fabric}, {result.mapping} mapping")]
    rows.append(("Yosys", result.yosys))
    if result.logic_cells is not None:
        rows.append(("Logic cells", str(result.logic_cells)))
    if routing := result.routing:
        rows.append(("nextpnr", routing.router))
        grade = f"speed grade {routing.speed}" if routing.speed else "its only speed grade"
        clock = f"{routing.fmax_mhz} MHz at {grade}"
        rows.append((f"On {routing.device}", routing.problem or clock))
        if path := routing.critical_path:
            rows.append(("Critical path", f"{path.logic_ns} ns logic, {path.wire_ns} ns wire"))
            rows.append(("", " > ".join(name for name, _ in groupby(path.cells))))
    microseconds = f", {latency / result.fmax_mhz:.2f} us" if result.fmax_mhz else ""
    rows.append(("Worst latency", f"{latency} cycles{microseconds}"))
    if encoder:
        symbols = encoder.design.framing.symbols
        coded = symbols / encoder.frame_cycles * (result.fmax_mhz or 0) / 1000
        speed = f", {coded:.3f} Gb/s coded" if coded else ""
        rows.append(("Sustained", f"{encoder.frame_cycles} cycles a frame{speed}"))
    if rate:
        cycles = f"{rate.cycles_per_frame:.2f} cycles a frame, I/O included"
        rows.append((f"At {rate.point:g}", f"{rate.mean_iterations:.2f} iterations, {cycles}"))
        errors = f"{rate.word_errors:,} word errors in {rate.frames:,} frames"
        wer = f" (WER {rate.word_errors / rate.frames:.1e})" * bool(rate.word_errors)
        rows.append(("", f"{errors}{wer}; {rate.flagged_frames:,} flagged as failed"))
        if rate.coded_gbps is not None:
            rates = f"{rate.coded_gbps:.3f} Gb/s coded, {rate.information_gbps:.3f} of information"
            rows.append(("Sustained", rates))
    print()
    print_table([], rows)
