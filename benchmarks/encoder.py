"""The table of docs/reference/encoder.md, or with --soak, random encoders in co-simulation."""

import argparse

from gdbf_hw import synthesise
from gdbf_model import load_design
from gdbf_model.cycle.encoder import EncoderStreams
from gdbf_sim.cosim import cosimulate
from gdbf_sim.cosim.random_designs import random_encoder

PRESETS = ["ccsds-c2", "ccsds-tc512", "3x6-bsc"]


def soak(count: int, simulator: str) -> int:
    """Return how many random designs differ from their model."""
    failed = 0
    cycles = 0
    for seed in range(count):
        design = random_encoder(seed)
        report = cosimulate(design, encoder=True, frames=20, seed=seed, simulator=simulator)
        cycles += report.cycles
        if report.mismatches:
            failed += 1
        for mismatch in report.mismatches:
            print(f"{report.design}: {mismatch}")
    print(f"{count} designs, {cycles:,} cycles, {failed} with a mismatch")
    return failed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--presets", nargs="+", default=PRESETS, metavar="NAME")
    parser.add_argument("--device", help="route on this ECP5, such as 25f")
    parser.add_argument("--soak", type=int, metavar="N", help="co-simulate N random designs")
    parser.add_argument("--simulator", default="icarus")
    args = parser.parse_args()
    if args.soak:
        return int(soak(args.soak, args.simulator) > 0)
    print("preset,lanes,cycles_per_frame,luts,flip_flops,block_rams,fmax_mhz")
    for preset in args.presets:
        design = load_design(preset, fabric="lut4")
        made = synthesise(design, encoder=True, device=args.device)
        timing = f"{preset},{design.lanes},{EncoderStreams(design).frame_cycles}"
        area = f"{made.luts},{made.flip_flops},{made.block_rams}"
        print(f"{timing},{area},{made.fmax_mhz or ''}", flush=True)
    return 0


if __name__ == "__main__":
    raise SystemExit(main())
