"""The table of docs/presets.md, and the measured figures that datasheets quote.

From cold this takes about an hour, most of it in nextpnr. Synthesis is cached, and the file of
figures is brought up to date after each preset.
"""

import argparse
import json
from typing import Any

from gdbf_hw import Synthesis, generate_verilog, synthesise
from gdbf_hw.export.bundle import measured
from gdbf_model import Design, load_design, preset_names
from gdbf_model.files.storage import write_file
from gdbf_sim.campaign import Stop, Workers, measure, open_workers
from gdbf_sim.throughput import throughput

# By code and channel: a point in the waterfall for the error rate, and one below it for throughput.
POINTS = {
    "3x6-bsc": (0.04, 0.02),
    "4x8-bsc": (0.04, 0.03),
    "6x32-bsc": (0.008, 0.005),
    "4x8-awgn": (3.0, 3.5),
    "6x32-awgn": (4.0, 4.5),
    "tanner-bsc": (0.03, 0.02),
    "tanner-awgn": (4.0, 5.0),
    "c2-bsc": (0.0065, 0.004),
    "c2-awgn": (4.0, 5.0),
    "flash-bsc": (0.00675, 0.00374),
    "tc128-awgn": (4.5, 5.5),
    "tc256-awgn": (4.0, 5.0),
    "tc512-awgn": (3.5, 4.5),
}
DEVICES = {
    "3x6-bsc-fast": "85f",
    "c2-bsc": "25f",
    "flash-bsc": "85f",
}
"""The presets that are routed."""
HEADER = (
    "Preset",
    "Frame",
    "Fold",
    "WER",
    "With gain ×0.8, ×1.2",
    "Clocks a frame",
    "7-series LUTs",
    "ECP5 LUT4",
    "ECP5 RAMs",
    "MHz",
    "Gb/s",
)


def error_rates(design: Design, point: float, workers: Workers) -> list[dict[str, Any]]:
    """At the right gain, and for soft input 20% to either side: α acts only on the samples."""
    rates = []
    for gain in (1, 0.8, 1.2) if design.arithmetic.soft else (1,):
        scaled = design.replace(alpha=design.alpha * gain)
        tally = measure(scaled, point, Stop(errors=100, frames=40_000_000), workers=workers)
        counts = {"frames": tally.frames, "errors": tally.word_errors, "wer": tally.wer}
        rates.append({"point": point, "gain": gain, **counts})
    return rates


def area_entry(result: Synthesis) -> dict[str, Any]:
    cells = {"luts": result.luts, "flip_flops": result.flip_flops, "block_rams": result.block_rams}
    entry = {"target": result.target, "yosys": result.yosys, **cells}
    if result.routing and result.fmax_mhz:
        entry |= {
            "device": result.routing.device,
            "speed": result.routing.speed,
            "mhz": result.fmax_mhz,
        }
    return entry


def row(name: str, minutes: float, workers: Workers, stored: dict[str, Any]) -> list[object]:
    """The table's cells. What datasheets quote goes into `stored`."""
    design = load_design(name)
    point, quiet = POINTS[f"{name.partition('-')[0]}-{design.channel}"]
    rates = stored["rates"][measured.rates_key(design)] = error_rates(design, point, workers)
    device = DEVICES.get(name) if minutes else None
    xc7 = synthesise(design.replace(fabric="auto"), "xc7")
    ecp5 = synthesise(design, "ecp5", device=device, minutes=minutes or 30)
    areas: dict[str, list[dict[str, Any]]] = {}
    for result in (xc7, ecp5):
        shaped = design.replace(fabric=result.fabric)
        areas.setdefault(measured.area_key(shaped, generate_verilog(shaped)), []).append(
            area_entry(result)
        )
    stored["areas"] |= areas
    rate = throughput(design, quiet, ecp5.fmax_mhz, frames=20_000)
    unit = " dB" if design.arithmetic.soft else ""
    return [
        f"`{name}`",
        f"({design.framing.length}, {design.framing.k})",
        design.fold,
        f"{rates[0]['wer']:.1e} at {point:g}{unit}",
        ", ".join(f"{other['wer']:.1e}" for other in rates[1:]),
        f"{rate.cycles_per_frame:,.1f} at {quiet:g}{unit}",
        f"{xc7.luts:,}",
        f"{ecp5.luts:,}",
        ecp5.block_rams,
        f"{ecp5.fmax_mhz:.1f} ({device.upper()})" if device and ecp5.fmax_mhz else "",
        f"{rate.coded_gbps:.2f}" if rate.coded_gbps else "",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("presets", nargs="*", metavar="NAME", help="default: all, starting afresh")
    parser.add_argument("--minutes", type=float, default=90, help="for each routing; 0 for none")
    parser.add_argument("--workers", type=int, help="for the error rates; default: one a core")
    args = parser.parse_args()
    stored = {"format": measured.FORMAT, "rates": {}, "areas": {}}
    if args.presets:
        stored = json.loads(measured.FILE.read_bytes())
    print("| " + " | ".join(HEADER) + " |\n|" + "---|" * len(HEADER))
    with open_workers(args.workers) as workers:
        for name in args.presets or preset_names():
            cells = row(name, args.minutes, workers, stored)
            write_file(measured.FILE, json.dumps(stored, indent=1, sort_keys=True) + "\n")
            print("| " + " | ".join(map(str, cells)) + " |", flush=True)


if __name__ == "__main__":
    main()
