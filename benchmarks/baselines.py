"""Normalised min-sum against AFF3CT's published curve, and the speed of the min-sum kernels.

It takes the matrix of IEEE 802.3an, which gdbf may not ship, and about two CPU-minutes.
"""

import argparse
import time
from pathlib import Path

from gdbf_model import Design, load_design
from gdbf_sim.campaign import Stop, Tally, measure, open_workers
from gdbf_sim.campaign.rounding import interval_text
from gdbf_sim.engines import Baseline, run_batch

FLOODING = Baseline("nms", iterations=30, normalisation=0.5)
PUBLISHED = {3.5: Tally(1594, 120), 3.75: Tally(22_392, 100), 4.0: Tally(607_016, 100)}
"""The frames and errors of LDPC_N2048_K1723_flooding_NMS_i30_eth_10Gbps.txt, by Eb/N0."""
STOP = Stop(errors=1000, frames=1_000_000)

TIMED = (
    Baseline("min-sum"),
    FLOODING,
    Baseline("layered-nms", iterations=30, normalisation=0.5),
    Baseline("layered-nms", iterations=30, normalisation=0.6875, message_bits=6),
)
TIMED_POINT = 4.25
TIMED_FRAMES = 20_000
TURNS = 3


def rate_text(tally: Tally) -> str:
    return f"{tally.wer:.2e} ({interval_text(*tally.interval)})"


def print_speeds(design: Design) -> None:
    """Time the decoders in turn, and print the best of each one's turns."""
    seconds: dict[Baseline, list[float]] = {baseline: [] for baseline in TIMED}
    for _ in range(TURNS):
        for baseline in TIMED:
            started = time.process_time()
            run_batch(design, baseline, TIMED_POINT, 1, 0, TIMED_FRAMES)
            seconds[baseline].append(time.process_time() - started)
    for baseline, times in seconds.items():
        print(f"{baseline.label}: {TIMED_FRAMES / min(times):,.0f} frames a CPU-second")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("matrix", type=Path)
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()
    design = load_design(args.matrix, channel="awgn")

    print("| Eb/N0 | AFF3CT | gdbf |")
    with open_workers(args.workers) as workers:
        for point, theirs in PUBLISHED.items():
            ours = measure(design, point, STOP, decoder=FLOODING, workers=workers)
            print(f"| {point} dB | {rate_text(theirs)} | {rate_text(ours)} |", flush=True)
    print_speeds(design)


if __name__ == "__main__":
    main()
