"""Measure the simulator's speed and memory. docs/explanation/simulator.md has the results.

Every part but `scaling` counts CPU time, and takes turns between what it compares, so that
other work on the machine disturbs it little. `scaling` needs two idle cores for 15 seconds.
"""

import argparse
import math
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
from typing import NamedTuple

import numpy as np
import psutil

from gdbf_model import Code, load_design
from gdbf_model.files.frames.markers import parse_sync
from gdbf_sim.campaign import Stop, Tally, measure, open_workers
from gdbf_sim.engines import run_batch

POINTS = (("3x6-bsc", 0.02), ("4x8-bsc", 0.04), ("4x8-awgn", 3.5))
BASELINES = ("float", "bf", "min-sum", "min-sum-4", "bp")
ROUNDS = 5
FEW_ROUNDS = 3
RATIO_ROUNDS = 41
UNDER_WAY = Tally(frames=1 << 22)
"""Resuming from here skips the small batches that open a campaign."""
MEGA = 1e6

CAPTURE_DECIBELS = 4.5
CAPTURE_GAIN = 32
"""The value in a capture's signed bytes of a symbol without noise."""
STRETCH_FRAMES = 500
"""A capture loses one frame in this many to noise, after which its phase flips and slips."""
DECODE_FLAGS = {"pass": "--sync tm", "keys": "--syndrome syndromes.bin --syndrome-format packed"}


def print_row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def in_turns(*measures, rounds=ROUNDS):
    """Return each measure's results over some rounds. A first round, which compiles, is dropped."""
    for take in measures:
        take()
    results = [[take() for take in measures] for _ in range(rounds)]
    return list(zip(*results, strict=True))


def medians_in_turns(*measures, rounds=ROUNDS):
    return [statistics.median(results) for results in in_turns(*measures, rounds=rounds)]


def in_new_process(job, *arguments):
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(job, *arguments).result()


def campaign_speed(design, point, frames, workers=1, clock=time.process_time):
    """Return the frames a second from noise to counts, as `gdbf simulate` runs them."""
    stop = Stop(frames=UNDER_WAY.frames + frames)
    with open_workers(workers) as pool:
        start = clock()
        measure(design, point, stop, workers=pool, resume=UNDER_WAY)
        return frames / (clock() - start)


def batch_seconds(design, decoder, point, frames):
    start = time.process_time()
    run_batch(design, decoder, point, 1, 0, frames)
    return time.process_time() - start


def frames_in_a_turn(design):
    """Return how many frames of a short code take a few tenths of a second."""
    return 1 << 17 if design.channel_model.soft else 1 << 19


def ldpc_speed(design, point, frames=300):
    """Return the frames a second of `ldpc`, with min-sum scaled by 0.75 for 50 iterations."""
    from ldpc import BpDecoder
    from scipy.sparse import csr_matrix

    code = design.code
    soft = design.channel_model.soft
    decoder = BpDecoder(
        csr_matrix(code.to_matrix()),
        error_rate=0.1 if soft else point,  # Soft input replaces it for each frame.
        max_iter=50,
        bp_method="minimum_sum",
        ms_scaling_factor=0.75,
        schedule="parallel",
        input_vector_type="received_vector",
    )
    variance = code.n / (2 * code.k * 10 ** (point / 10))
    rng = np.random.default_rng(1)

    errors = 0
    start = time.process_time()
    for _ in range(frames):
        if soft:
            y = rng.normal(1, math.sqrt(variance), code.n)
            decoder.update_channel_probs(1 / (1 + np.exp(2 * abs(y) / variance)))
            bits = y < 0
        else:
            bits = rng.random(code.n) < point
        errors += decoder.decode(bits.astype(np.uint8)).any()
    seconds = time.process_time() - start

    if errors > frames / 10:
        sys.exit(f"ldpc failed on {errors} of {frames} frames, so its speed means nothing")
    return frames / seconds


def peers():
    """The `hardware` decoder beside `ldpc`, on one core"""
    print_row("Point", "Frames/s", "Range", "ldpc", "Times ldpc")
    for name, point in POINTS:
        design = load_design(name)
        ours, theirs = in_turns(
            partial(campaign_speed, design, point, frames_in_a_turn(design)),
            partial(ldpc_speed, design, point),
        )
        speed = statistics.median(ours)
        peer = statistics.median(theirs)
        spread = f"{min(ours):,.0f} to {max(ours):,.0f}"
        print_row(
            f"{name} at {point}", f"{speed:,.0f}", spread, f"{peer:,.0f}", f"{speed / peer:.0f}"
        )


class Contest(NamedTuple):
    """A design of the layered rule, and the preset of the paper's rule on the same code."""

    name: str
    keys: dict
    rival: str
    point: float
    frames: int


CONTESTS = (
    Contest("c2-layered", {}, rival="c2-awgn", point=4.35, frames=1 << 17),
    Contest("4x8-bsc", {"layers": 54}, rival="4x8-bsc", point=0.02, frames=1 << 21),
)


def rules():
    """The layered rule beside the paper's, on one core. The ratio is the median of the turns'"""
    print_row("Layered design", "Frames/s", "The paper's rule", "Frames/s", "Ratio", "Range")
    for name, keys, rival, point, frames in CONTESTS:
        ours, theirs = in_turns(
            partial(campaign_speed, load_design(name, **keys), point, frames),
            partial(campaign_speed, load_design(rival), point, frames),
            rounds=FEW_ROUNDS,
        )
        title = ", ".join([name, *(f"{key} = {value}" for key, value in keys.items())])
        speeds = f"{np.median(ours):,.0f}", rival, f"{np.median(theirs):,.0f}"
        print_row(f"{title} at {point}", *speeds, *ratio_cells(ours, theirs))


def ratio_cells(ours, theirs):
    """Return the median and the range of the turns' ratios, as text."""
    ratios = np.divide(ours, theirs)
    return f"{np.median(ratios):.2f}", f"{ratios.min():.2f} to {ratios.max():.2f}"


def serve(name, point):
    """Time a turn for each line of input, with whichever gdbf the path leads to."""
    design = load_design(name)
    for _ in sys.stdin:
        print(campaign_speed(design, float(point), frames_in_a_turn(design)), flush=True)


def start_server(checkout, name, point):
    """Return a process that runs `serve` with the gdbf of a checkout."""
    packages = [str(checkout.resolve() / part) for part in ("model", "hw", "sim")]
    return subprocess.Popen(
        [sys.executable, __file__, "--serve", name, str(point)],
        env={**os.environ, "PYTHONPATH": os.pathsep.join(packages)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def turn_of(server):
    print(file=server.stdin, flush=True)
    return float(server.stdout.readline())


def against(other):
    """This checkout beside another, on one core. The ratio is the median of the turns'"""
    print_row("Point", "Frames/s", "The other", "Ratio", "Range")
    this = Path(__file__).parents[1]
    for name, point in POINTS:
        with start_server(this, name, point) as first, start_server(other, name, point) as second:
            turns = [partial(turn_of, server) for server in (first, second)]
            ours, theirs = in_turns(*turns, rounds=RATIO_ROUNDS)
        speeds = f"{np.median(ours):,.0f}", f"{np.median(theirs):,.0f}"
        print_row(f"{name} at {point}", *speeds, *ratio_cells(ours, theirs))


def baselines():
    """Frames a second of the other decoders, on one core"""
    frames = 4096
    print_row("Point", *BASELINES)
    for name, point in POINTS:
        design = load_design(name)
        turns = [partial(batch_seconds, design, decoder, point, frames) for decoder in BASELINES]
        times = medians_in_turns(*turns, rounds=FEW_ROUNDS)
        print_row(f"{name} at {point}", *(f"{frames / seconds:,.0f}" for seconds in times))


def random_code(n):
    """Return a (4,8)-regular code of random permutations, with no order that a cache could use."""
    rng = np.random.default_rng(n)
    layers = [rng.permutation(n).reshape(-1, 8) for _ in range(4)]
    return Code.from_checks(n, np.concatenate(layers).tolist())


def edge_nanoseconds(design, point):
    """Return the time of an edge in an iteration. At a hopeless point little else takes any."""
    frames = 256 * max(2, 20_000 // design.code.n)
    start = time.process_time()
    batch = run_batch(design, "hardware", point, 1, 0, frames)
    seconds = time.process_time() - start
    return 1e9 * seconds / batch.iterations.sum() / design.code.edges


def edges():
    """Nanoseconds for one edge in one iteration of one frame"""
    lengths = (648, 1296, 3240, 6480, 13_000)
    print_row("N", *(f"{n:,}" for n in lengths))
    for name, point in (("4x8-bsc", 0.12), ("4x8-awgn", 0.0)):
        designs = [load_design(name).replace(code=random_code(n)) for n in lengths]
        turns = [partial(edge_nanoseconds, design, point) for design in designs]
        print_row(name, *(f"{cost:.4f}" for cost in medians_in_turns(*turns, rounds=FEW_ROUNDS)))


def own_peak_bytes():
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # On Linux, ru_maxrss starts from the parent's peak.
    lines = Path("/proc/self/status").read_text().splitlines()
    peak_line = next(line for line in lines if line.startswith("VmHWM"))
    return 1024 * int(peak_line.split()[1])


def peak_megabytes(design, point, decoder):
    """Return this process's peak memory after simulating for one second, and for four more."""
    peaks = []
    with open_workers(1) as pool:
        for seconds in (1, 4):
            stop = Stop(seconds=seconds)
            measure(design, point, stop, decoder=decoder, workers=pool, resume=UNDER_WAY)
            peaks.append(own_peak_bytes() / MEGA)
    return peaks


def memory():
    """Peak megabytes of a whole process with one worker"""
    print_row("Run", "After 1 s", "After 5 s")
    long_design = load_design("4x8-awgn").replace(code=random_code(13_000))
    for design, point, decoder in (
        (load_design("3x6-bsc"), 0.02, "hardware"),
        (long_design, 3.5, "hardware"),
        (long_design, 3.5, "bp"),
    ):
        early, late = in_new_process(peak_megabytes, design, point, decoder)
        print_row(f"{design.name}, N = {design.code.n:,}, {decoder}", f"{early:.0f}", f"{late:.0f}")


def start_seconds(name, point, cache):
    """Return what a process's first batch, and then a new design's, costs over a later batch."""
    os.environ["GDBF_CACHE"] = cache
    preset = load_design(name)
    costs = []
    for design in (preset, preset.replace(momentum=[3, 2, 1.5], energy_scale=8)):
        first, *later = (batch_seconds(design, "hardware", point, 1 << 15) for _ in range(4))
        costs.append(first - statistics.median(later))
    return costs


def start():
    """Seconds before a design runs at full speed"""
    print_row("Preset", "First design, cold", "Next design, cold", "First, cached", "Next, cached")
    for name, point in POINTS[1:]:
        with tempfile.TemporaryDirectory() as cache:
            cold = in_new_process(start_seconds, name, point, cache)
            cached = in_new_process(start_seconds, name, point, cache)
        print_row(name, *(f"{cost:.2f}" for cost in cold + cached))


def scaling():
    """Two workers over one, in wall time"""
    print_row("Point", "One worker", "Two workers", "Ratio")
    for name, point in POINTS:
        design = load_design(name)
        frames = frames_in_a_turn(design)
        one, two = medians_in_turns(
            partial(campaign_speed, design, point, frames, 1, time.perf_counter),
            partial(campaign_speed, design, point, 2 * frames, 2, time.perf_counter),
            rounds=FEW_ROUNDS,
        )
        print_row(f"{name} at {point}", f"{one:,.0f}", f"{two:,.0f}", f"{two / one:.2f}")


def captured(framing, symbols, rng):
    """Return the signed bytes in which a capture has these symbols, with noise."""
    sigma = (2 * framing.rate * 10 ** (CAPTURE_DECIBELS / 10)) ** -0.5
    y = symbols + sigma * rng.standard_normal(symbols.shape, np.float32)
    return np.clip(np.rint(CAPTURE_GAIN * y), -127, 127).astype(np.int8).tobytes()


def write_pass(folder, symbols):
    """Write a capture of `ccsds-c2` with markers, and return the digest of what was sent."""
    framing = load_design("ccsds-c2").framing
    marker = parse_sync("tm").marker
    frame_symbols = len(marker) + framing.length
    frames = STRETCH_FRAMES - 1
    gap = np.zeros(frame_symbols + 1)  # The one symbol more is the slip.
    rng = np.random.default_rng(1)

    sent = sha256()
    with (folder / "pass.i8").open("wb") as capture:
        for stretch in range(math.ceil(symbols / (STRETCH_FRAMES * frame_symbols))):
            information = rng.integers(0, 2, (frames, framing.k), dtype=np.uint8)
            sent.update(np.packbits(information))
            bits = np.hstack([np.tile(marker, (frames, 1)), framing.encode(information)])
            phase = (-1) ** stretch
            capture.write(captured(framing, np.append(gap, phase * (1.0 - 2 * bits)), rng))
    return sent.digest()


def write_keys(folder, symbols):
    """Write random words of `ccsds-c2` and their syndromes, and return the words' digest."""
    design = load_design("ccsds-c2")
    framing = design.framing
    checks = design.code.to_matrix().astype(np.uint8)
    rng = np.random.default_rng(1)

    sent = sha256()
    with ExitStack() as stack:
        capture = stack.enter_context((folder / "keys.i8").open("wb"))
        syndromes = stack.enter_context((folder / "syndromes.bin").open("wb"))
        for _ in range(math.ceil(symbols / (STRETCH_FRAMES * framing.length))):
            bits = rng.integers(0, 2, (STRETCH_FRAMES, framing.length), dtype=np.uint8)
            capture.write(captured(framing, 1.0 - 2 * (bits ^ framing.sequence), rng))
            words = framing.by_code_bit(bits)
            parities = (checks @ words.T).T & 1
            syndromes.write(np.packbits(parities, axis=1).tobytes())
            sent.update(np.packbits(framing.output_of(words)))
    return sent.digest()


def decode_cost(folder, name, digest):
    """Return the CPU seconds, wall seconds and peak megabytes of a `gdbf decode` on one core."""
    command = [sys.executable, "-m", "gdbf_cli", "decode", "ccsds-c2", f"{name}.i8"]
    command += DECODE_FLAGS[name].split()
    command += ["--scale", "auto", "--output-format", "packed", "-o", "frames.bin"]

    start = time.perf_counter()
    with (folder / "log").open("w") as log:
        process = psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=log)
        if hasattr(process, "cpu_affinity"):
            process.cpu_affinity(process.cpu_affinity()[-1:])
        _, status, usage = os.wait4(process.pid, 0)
    wall_seconds = time.perf_counter() - start

    if status or sha256((folder / "frames.bin").read_bytes()).digest() != digest:
        sys.exit(f"{name}: the frames are not those that were sent\n{(folder / 'log').read_text()}")
    bytes_in_a_unit = 1024 if sys.platform == "linux" else 1
    return usage.ru_utime + usage.ru_stime, wall_seconds, usage.ru_maxrss * bytes_in_a_unit / MEGA


def print_decode_costs(folder, symbols, rounds):
    # This process must stay small, since a child's peak memory starts from its parent's.
    digests = {
        "pass": in_new_process(write_pass, folder, symbols),
        "keys": in_new_process(write_keys, folder, symbols),
    }
    turns = [partial(decode_cost, folder, name, digest) for name, digest in digests.items()]
    for name, costs in zip(digests, in_turns(*turns, rounds=rounds), strict=True):
        millions = (folder / f"{name}.i8").stat().st_size / MEGA
        cpu_seconds, wall_seconds, megabytes = zip(*costs, strict=True)
        print_row(
            DECODE_FLAGS[name].split()[0],
            f"{millions:.0f} million",
            f"{millions / statistics.median(cpu_seconds):.0f}",
            f"{millions / statistics.median(wall_seconds):.0f}",
            f"{max(megabytes):.0f}",
        )


def captures():
    """`gdbf decode ccsds-c2` at 4.5 dB, from the start of the process to its end"""
    print_row("Flags", "Symbols", "Million a CPU second", "Million a second", "Peak MB")
    for symbols, rounds in ((100_000_000, ROUNDS), (400_000_000, 1)):
        with tempfile.TemporaryDirectory() as folder:
            print_decode_costs(Path(folder), symbols, rounds)


def main():
    every_part = (peers, rules, baselines, edges, memory, start, captures, scaling)
    parts = {part.__name__: part for part in every_part}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, action="append", help="a part; may be repeated")
    parser.add_argument("--against", type=Path, metavar="DIR", help="compare with that checkout")
    parser.add_argument("--serve", nargs=2, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.serve:
        serve(*args.serve)
        return

    chosen = args.only or list(parts)
    if args.against:
        if not (args.against / "sim" / "gdbf_sim").is_dir():
            parser.error(f"{args.against} is not a checkout of gdbf")
        print(against.__doc__)
        against(args.against)
        chosen = args.only or []
    for name in chosen:
        print(f"\n{parts[name].__doc__}")
        parts[name]()


if __name__ == "__main__":
    main()
