"""Measure the figures that datasheets quote, and that `tables.py` puts into the manual.

From cold the error rates take a quarter of an hour and the areas an hour. Routing every preset
takes several hours more. Synthesis is cached, and the file of figures is brought up to date after
each preset. Figures that hold for none of today's presets are removed from it.
"""

import argparse
import itertools
import json
from typing import Any

from gdbf_hw import Synthesis, generate_verilog, synthesise
from gdbf_hw.bundle import measured
from gdbf_hw.synthesis.targets import TARGETS
from gdbf_hw.verilog.header import logic_digest
from gdbf_model import Design, load_design, preset_names
from gdbf_model.cycle import frame_cycles
from gdbf_model.files.storage import write_file
from gdbf_sim.campaign import Stop, Workers, measure, open_workers
from gdbf_sim.campaign.line_counts import typical_frames

# By code and channel: a point in the waterfall, where errors can be counted.
POINTS = {
    "3x6-bsc": 0.04,
    "4x8-bsc": 0.04,
    "6x32-bsc": 0.008,
    "4x8-awgn": 3.0,
    "6x32-awgn": 4.0,
    "tanner-bsc": 0.03,
    "tanner-awgn": 4.0,
    "c2-bsc": 0.0065,
    "c2-awgn": 4.0,
    "flash-bsc": 0.00675,
    "flash-hard": 0.0073,
    "flash-soft": 0.0148,
    "tc128-awgn": 4.5,
    "tc256-awgn": 4.0,
    "tc512-awgn": 3.5,
}
# The presets with history have too few errors at those points.
POINTS_WITH_HISTORY = {"c2-awgn": 3.9, "flash-hard": 0.0075, "flash-soft": 0.0155}
TABLES = ("rates", "areas")
_SMALL_DEVICE_LUTS = 12_000
"""A core is routed on the 25F if it has the RAMs and twice the logic, and else on the 85F."""


def measure_rates(design: Design, workers: Workers) -> tuple[list[dict[str, Any]], float]:
    """Return the counts at each gain, and the mean clocks of a frame at the right one.

    Where the samples have a gain, it is also set 20% to either side.
    """
    name = design.name.removeprefix("gdbf_").removeprefix("ccsds_").partition("_")[0]
    points = POINTS | POINTS_WITH_HISTORY if design.history else POINTS
    point = points[f"{name}-{design.mode or design.channel}"]
    stop = Stop(errors=100, frames=40_000_000)
    channel = design.channel_model
    tallies = {
        gain: measure(design.replace(alpha=design.alpha * gain), point, stop, workers=workers)
        for gain in ((1, 0.8, 1.2) if channel.has_gain else (1,))
    }
    entries = [
        {"point": point, "gain": gain, "frames": tally.frames, "errors": tally.word_errors}
        | {"wer": tally.wer, "flagged": tally.flagged_share, "iterations": tally.mean_iterations}
        for gain, tally in tallies.items()
    ]
    clocks = frame_cycles(design, typical_frames(tallies[1].histogram))
    return entries, round(clocks, 1)


def area_entry(name: str, result: Synthesis) -> dict[str, Any]:
    cells = {"luts": result.luts, "flip_flops": result.flip_flops, "block_rams": result.block_rams}
    entry = {"preset": name, "target": result.target, "yosys": result.yosys, **cells}
    if routing := result.fmax_mhz and result.routing:
        entry |= {"device": routing.device, "speed": routing.speed, "mhz": result.fmax_mhz}
    return entry


def measure_areas(name: str, minutes: float) -> dict[str, Any]:
    """Return a preset's areas and clock rate by digest. With no minutes, it is not routed."""
    design: Design = load_design(name)
    xc7 = synthesise(design.replace(fabric="auto"), "xc7")
    ecp5 = synthesise(design, "ecp5")
    if minutes:
        small_rams = TARGETS["ecp5"].devices["25f"].block_rams
        is_small = ecp5.luts <= _SMALL_DEVICE_LUTS and ecp5.block_rams <= small_rams
        device = "25f" if is_small else "85f"
        ecp5 = synthesise(design, "ecp5", device=device, minutes=minutes)
    areas: dict[str, Any] = {}
    for result in (xc7, ecp5):
        areas.setdefault(result.verilog_digest, []).append(area_entry(name, result))
    return areas


def stored_area(name: str, target: str) -> dict[str, Any]:
    """Return what was stored of a preset for a target, without generating its Verilog."""
    areas = json.loads(measured.FILE.read_bytes())["areas"]
    entries = itertools.chain.from_iterable(areas.values())
    (entry,) = [it for it in entries if (it["preset"], it["target"]) == (name, target)]
    return dict(entry)


def keys_in_use(table: str) -> set[str]:
    """Return the keys under which a table holds the figures of today's presets."""
    keys = set()
    for name in preset_names():
        design = load_design(name)
        if table == "rates":
            keys.update(map(measured.rates_key, design.each_mode()))
            continue
        ecp5_fabric = "lut4" if design.fabric == "auto" else design.fabric
        for fabric in {"lut6", ecp5_fabric}:
            verilog = generate_verilog(design.replace(fabric=fabric))
            keys.add(logic_digest(verilog, design.name))
    return keys


def store(table: str, entries: dict[str, Any], in_use: set[str]) -> None:
    """Add entries to a table of the file, and remove those whose keys are not in use."""
    stored = json.loads(measured.FILE.read_bytes())
    kept = {key: entry for key, entry in stored[table].items() if key in in_use}
    stored[table] = kept | entries
    write_file(measured.FILE, json.dumps(stored, indent=1, sort_keys=True) + "\n")


def store_rates(names: list[str], workers: Workers) -> None:
    in_use = keys_in_use("rates")
    for name in names:
        clocks = {}
        for design in load_design(name).each_mode():
            entries, clocks[design.mode] = measure_rates(design, workers)
            store("rates", {measured.rates_key(design): entries}, in_use)
            print(name, entries, flush=True)
        store("clocks", {name: clocks}, set(preset_names()))


def store_areas(names: list[str], minutes: float) -> None:
    in_use = keys_in_use("areas")
    for name in names:
        areas = measure_areas(name, minutes)
        store("areas", areas, in_use)
        print(name, list(areas.values()), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("presets", nargs="*", metavar="NAME", help="default: all")
    parser.add_argument("--only", choices=TABLES, help="these figures")
    parser.add_argument("--minutes", type=float, default=90, help="for each routing; 0 for none")
    parser.add_argument("--workers", type=int, help="for the error rates; default: one a core")
    args = parser.parse_args()

    names = args.presets or preset_names()
    if args.only != "areas":
        with open_workers(args.workers) as workers:
            store_rates(names, workers)
    if args.only != "rates":
        store_areas(names, args.minutes)


if __name__ == "__main__":
    main()
