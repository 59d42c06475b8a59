"""Compare `float` and `hardware` with reference word error rates from another implementation.

The CSV has the columns design, decoder (gdbf, pgdbf, gdbf-m or pgdbf-m), point, frames and
word_errors. Exits with 1 if a rate is more than 3.3 standard errors off; the quantised AWGN
presets may instead be up to 1.5 times worse.
"""

import argparse
import csv
import math
from pathlib import Path

from gdbf_sim.campaign import Stop, measure, open_workers
from gdbf_sim.paper.figures import variant

MOST_DEVIATION = 3.3  # Two-sided 0.1% for each of some thirty comparisons.
MOST_QUANTISATION_LOSS = 1.5


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference", type=Path)
    parser.add_argument("--errors", type=int, default=500)
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()

    failed = False
    print("design,decoder,point,reference,engine,frames,word_errors,ratio,deviation,verdict")
    with open_workers(args.workers) as workers:
        for row in csv.DictReader(args.reference.read_text().splitlines()):
            design = variant(row["design"], row["decoder"])
            errors = int(row["word_errors"])
            frames = int(row["frames"])
            for engine in ("float", "hardware"):
                stop = Stop(errors=args.errors)
                ours = measure(design, float(row["point"]), stop, decoder=engine, workers=workers)
                pooled = (errors + ours.word_errors) / (frames + ours.frames)
                spread = math.sqrt(pooled * (1 - pooled) * (1 / frames + 1 / ours.frames))
                deviation = (ours.wer - errors / frames) / spread
                ratio = ours.wer / (errors / frames)
                good = abs(deviation) <= MOST_DEVIATION
                if engine == "hardware" and design.channel_model.soft:
                    good = ratio <= MOST_QUANTISATION_LOSS
                failed |= not good
                print(
                    f"{row['design']},{row['decoder']},{row['point']},{errors / frames:.3e},"
                    f"{engine},{ours.frames},{ours.word_errors},{ratio:.2f},{deviation:+.1f},"
                    f"{'ok' if good else 'OFF'}",
                    flush=True,
                )
    return int(failed)


if __name__ == "__main__":
    raise SystemExit(main())
