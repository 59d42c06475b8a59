"""Measure the simulator's speed and memory. docs/explanation/simulator.md has the results.

Every part but `scaling` counts CPU time, and takes turns between what it compares, so that
other work on the machine disturbs it little. `scaling` needs two idle cores for 15 seconds.
"""

import argparse
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from hashlib import sha256
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import psutil

from gdbf_model import Code, load_design
from gdbf_model.files.frames.markers import parse_sync
from gdbf_sim.campaign import Stop, Tally, measure, open_workers
from gdbf_sim.engines import run_batch

POINTS = (("3x6-bsc", 0.02), ("4x8-bsc", 0.04), ("4x8-awgn", 3.5))
BASELINES = ("float", "bf", "min-sum", "min-sum-4", "bp")
ROUNDS, RATIO_ROUNDS = 5, 41
UNDER_WAY = Tally(frames=1 << 22)
"""Resuming from here skips the small batches that open a campaign."""


def campaign_speed(design, point, frames, workers=1, clock=time.process_time):
    """Frames a second from noise to counts, as `gdbf simulate` runs them."""
    stop = Stop(frames=UNDER_WAY.frames + frames)
    with open_workers(workers) as pool:
        start = clock()
        measure(design, point, stop, workers=pool, resume=UNDER_WAY)
        return frames / (clock() - start)


def ldpc_speed(design, point, frames=300):
    """Frames a second from noise to counts with `ldpc`: min-sum, scale 0.75, 50 iterations."""
    from ldpc import BpDecoder
    from scipy.sparse import csr_matrix

    code, rng, soft = design.code, np.random.default_rng(1), design.channel == "awgn"
    decoder = BpDecoder(
        csr_matrix(code.to_matrix()),
        error_rate=0.1 if soft else point,
        max_iter=50,
        bp_method="minimum_sum",
        ms_scaling_factor=0.75,
        schedule="parallel",
        input_vector_type="received_vector",
    )
    variance = code.n / (2 * code.k * 10 ** (point / 10))
    start, errors = time.process_time(), 0
    for _ in range(frames):
        if soft:
            y = rng.normal(1, variance**0.5, code.n)
            decoder.update_channel_probs(1 / (1 + np.exp(2 * abs(y) / variance)))
        bits = y < 0 if soft else rng.random(code.n) < point
        errors += decoder.decode(bits.astype(np.uint8)).any()
    if errors > frames / 10:
        sys.exit(f"ldpc failed on {errors} of {frames} frames, so its speed means nothing")
    return frames / (time.process_time() - start)


def in_turns(*measures, rounds=ROUNDS):
    """Each measure's results. A first round, which compiles, is dropped."""
    results = [[take() for take in measures] for _ in range(rounds + 1)]
    return list(zip(*results[1:], strict=True))


def frames_in_a_turn(design):
    return 1 << 17 if design.channel == "awgn" else 1 << 19


def peers():
    """The `hardware` decoder beside `ldpc`, on one core"""
    print("| Point | Frames/s | Range | ldpc | Times ldpc |")
    for name, point in POINTS:
        design = load_design(name)
        ours, theirs = in_turns(
            partial(campaign_speed, design, point, frames_in_a_turn(design)),
            partial(ldpc_speed, design, point),
        )
        speed, peer = statistics.median(ours), statistics.median(theirs)
        print(
            f"| {name} at {point} | {speed:,.0f} | {min(ours):,.0f} to {max(ours):,.0f} "
            f"| {peer:,.0f} | {speed / peer:.0f} |"
        )


def serve(name, point):
    """Time a turn for each line of input, with whichever gdbf the path leads to."""
    design = load_design(name)
    for _ in sys.stdin:
        print(campaign_speed(design, float(point), frames_in_a_turn(design)), flush=True)


def turn_of(server):
    print(file=server.stdin, flush=True)
    return float(server.stdout.readline())


def against(other):
    """This checkout beside another, on one core. The ratio is the median of those of the turns"""
    print("| Point | Frames/s | The other | Ratio | Range |")
    for name, point in POINTS:
        with ExitStack() as stack:
            turns = []
            for root in (Path(__file__).parents[1], other):
                path = os.pathsep.join(
                    str(root.resolve() / part) for part in ("model", "hw", "sim")
                )
                server = subprocess.Popen(
                    [sys.executable, __file__, "--serve", name, str(point)],
                    env={**os.environ, "PYTHONPATH": path},
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    text=True,
                )
                turns.append(partial(turn_of, stack.enter_context(server)))
            ours, theirs = in_turns(*turns, rounds=RATIO_ROUNDS)
        ratios = np.divide(ours, theirs)
        print(
            f"| {name} at {point} | {np.median(ours):,.0f} | {np.median(theirs):,.0f} "
            f"| {np.median(ratios):.2f} | {ratios.min():.2f} to {ratios.max():.2f} |"
        )


def batch_speed(design, decoder, point, frames):
    start = time.process_time()
    run_batch(design, decoder, point, 1, 0, frames)
    return frames / (time.process_time() - start)


def baselines():
    """Frames a second of the other decoders, on one core"""
    print("| Point |", " | ".join(BASELINES), "|")
    for name, point in POINTS:
        design = load_design(name)
        turns = (partial(batch_speed, design, kind, point, 4096) for kind in BASELINES)
        speeds = map(statistics.median, in_turns(*turns, rounds=3))
        print(f"| {name} at {point} |", " | ".join(f"{speed:,.0f}" for speed in speeds), "|")


def random_code(n):
    """A (4,8)-regular code of random permutations, so with no order that a cache could use."""
    rng = np.random.default_rng(n)
    layers = [rng.permutation(n).reshape(-1, 8) for _ in range(4)]
    return Code.from_checks(n, np.concatenate(layers).tolist())


def edge_nanoseconds(design, point):
    """At a hopeless point nearly all the time goes to iterations."""
    frames = 256 * max(2, 20_000 // design.code.n)
    start = time.process_time()
    iterations = run_batch(design, "hardware", point, 1, 0, frames).iterations.sum()
    return 1e9 * (time.process_time() - start) / iterations / design.code.edges


def edges():
    """Nanoseconds for one edge in one iteration of one frame"""
    lengths = (648, 1296, 3240, 6480, 13_000)
    print("| N |", " | ".join(f"{n:,}" for n in lengths), "|")
    for name, point in (("4x8-bsc", 0.12), ("4x8-awgn", 0.0)):
        designs = [load_design(name).replace(code=random_code(n)) for n in lengths]
        costs = in_turns(*(partial(edge_nanoseconds, d, point) for d in designs), rounds=3)
        print(f"| {name} |", " | ".join(f"{statistics.median(c):.4f}" for c in costs), "|")


def in_new_process(job, *arguments):
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(job, *arguments).result()


def peak_megabytes(name, point, n, decoder):
    design, peaks = load_design(name), []
    design = design.replace(code=random_code(n)) if n else design
    with open_workers(1) as pool:
        for seconds in (1, 4):
            stop = Stop(seconds=seconds)
            measure(design, point, stop, decoder=decoder, workers=pool, resume=UNDER_WAY)
            peaks.append(own_peak_bytes() / 1e6)
    return peaks


def own_peak_bytes():
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # On Linux, ru_maxrss starts from the parent's peak.
    lines = Path("/proc/self/status").read_text().splitlines()
    return 1024 * int(next(line for line in lines if line.startswith("VmHWM")).split()[1])


def memory():
    """Peak megabytes of a whole process with one worker"""
    print("| Run | After 1 s | After 5 s |")
    for name, point, n, decoder in (
        ("3x6-bsc", 0.02, 0, "hardware"),
        ("4x8-awgn", 3.5, 13_000, "hardware"),
        ("4x8-awgn", 3.5, 13_000, "bp"),
    ):
        early, late = in_new_process(peak_megabytes, name, point, n, decoder)
        print(f"| {name}, N = {n or 1296:,}, {decoder} | {early:.0f} | {late:.0f} |")


def start_seconds(name, point, cache):
    """What the first batch of a process, then that of a new design, costs over a later batch."""
    os.environ["GDBF_CACHE"] = cache
    design, frames, costs = load_design(name), 1 << 15, []
    for each in (design, design.replace(momentum=[3, 2, 1.5], energy_scale=8)):
        first, *later = (frames / batch_speed(each, "hardware", point, frames) for _ in range(4))
        costs.append(first - statistics.median(later))
    return costs


def start():
    """Seconds before a design runs at full speed"""
    print("| Preset | First design, cold | Next design, cold | First, cached | Next, cached |")
    for name, point in POINTS[1:]:
        with tempfile.TemporaryDirectory() as cache:
            costs = [c for _ in range(2) for c in in_new_process(start_seconds, name, point, cache)]
        print(f"| {name} |", " | ".join(f"{cost:.2f}" for cost in costs), "|")


def scaling():
    """Two workers over one, in wall time"""
    print("| Point | One worker | Two workers | Ratio |")
    for name, point in POINTS:
        design = load_design(name)
        turn = frames_in_a_turn(design)
        runs = (
            partial(campaign_speed, design, point, count * turn, count, time.perf_counter)
            for count in (1, 2)
        )
        one, two = map(statistics.median, in_turns(*runs, rounds=3))
        print(f"| {name} at {point} | {one:,.0f} | {two:,.0f} | {two / one:.2f} |")


def write_captures(folder, symbols):
    """`ccsds-c2` at 4.5 dB in signed bytes: a capture, and words with their syndromes.

    Noise takes the place of one frame in 500 of the capture, whose phase then flips and slips.
    """
    design, rng = load_design("ccsds-c2"), np.random.default_rng(1)
    framing, marker = design.framing, parse_sync("tm").marker
    sigma, sent = (2 * framing.rate * 10**0.45) ** -0.5, {"pass": sha256(), "keys": sha256()}
    checks = design.code.to_matrix().astype(np.uint8)

    def received(y):
        y = y + sigma * rng.standard_normal(y.shape, np.float32)
        return np.clip(np.rint(32 * y), -127, 127).astype(np.int8).tobytes()

    with ExitStack() as stack:
        names = ("pass.i8", "keys.i8", "syndromes.bin")
        capture, keys, syndromes = (stack.enter_context((folder / x).open("wb")) for x in names)
        for part in range(-(-symbols // (500 * 8192))):
            information = rng.integers(0, 2, (499, framing.k), dtype=np.uint8)
            stream = np.hstack([np.tile(marker, (499, 1)), framing.encode(information)]).ravel()
            capture.write(received(np.append(np.zeros(8193), (-1) ** part * (1.0 - 2 * stream))))
            sent["pass"].update(np.packbits(information))
            words = rng.integers(0, 2, (500, framing.length), dtype=np.uint8)
            keys.write(received(1.0 - 2 * (words ^ framing.sequence)))
            words = framing.by_code_bit(words)
            syndromes.write(np.packbits((checks @ words.T).T & 1, axis=1).tobytes())
            sent["keys"].update(np.packbits(framing.output_of(words)))
    return {name: digest.digest() for name, digest in sent.items()}


def decode_cost(folder, name, flags, digest):
    """The CPU seconds, wall seconds and peak megabytes of one whole `gdbf decode` on one core."""
    command = [sys.executable, "-m", "gdbf_cli", "decode", "ccsds-c2", f"{name}.i8", *flags.split()]
    command += ["--scale", "auto", "--output-format", "packed", "-o", "frames.bin"]
    start = time.perf_counter()
    with (folder / "log").open("w") as log:
        process = psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=log)
        if hasattr(process, "cpu_affinity"):
            process.cpu_affinity(process.cpu_affinity()[-1:])
        _, status, usage = os.wait4(process.pid, 0)
    wall = time.perf_counter() - start
    if status or sha256((folder / "frames.bin").read_bytes()).digest() != digest:
        sys.exit(f"{name}: the frames are not those that were sent\n{(folder / 'log').read_text()}")
    peak = usage.ru_maxrss * (1024 if sys.platform == "linux" else 1) / 1e6
    return usage.ru_utime + usage.ru_stime, wall, peak


def captures():
    """`gdbf decode ccsds-c2` at 4.5 dB, from the start of the process to its end"""
    print("| Flags | Symbols | Million a CPU second | Million a second | Peak MB |")
    runs = {"pass": "--sync tm", "keys": "--syndrome syndromes.bin --syndrome-format packed"}
    for symbols, rounds in ((100_000_000, ROUNDS), (400_000_000, 1)):
        with tempfile.TemporaryDirectory() as place:
            folder = Path(place)
            digests = in_new_process(write_captures, folder, symbols)
            turns = (partial(decode_cost, folder, name, runs[name], digests[name]) for name in runs)
            for name, costs in zip(runs, in_turns(*turns, rounds=rounds), strict=True):
                size = (folder / f"{name}.i8").stat().st_size / 1e6
                cpu, wall, _ = np.median(costs, axis=0)
                print(
                    f"| {runs[name].split()[0]} | {size:.0f} million | {size / cpu:.0f} "
                    f"| {size / wall:.0f} | {max(peak for *_, peak in costs):.0f} |"
                )


def main():
    every = (peers, baselines, edges, memory, start, captures, scaling)
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, action="append", help="a part; may be repeated")
    parser.add_argument("--against", type=Path, metavar="DIR", help="compare with that checkout")
    parser.add_argument("--serve", nargs=2, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.serve:
        serve(*args.serve)
        return
    if args.against:
        if not (args.against / "sim" / "gdbf_sim").is_dir():
            parser.error(f"{args.against} is not a checkout of gdbf")
        print(against.__doc__)
        against(args.against)
    for name in args.only or (() if args.against else parts):
        print(f"\n{parts[name].__doc__}")
        parts[name]()


if __name__ == "__main__":
    main()
