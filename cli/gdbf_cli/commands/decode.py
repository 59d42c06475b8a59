"""gdbf decode"""

import argparse
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gdbf_cli.arguments import add_design, chosen_design
from gdbf_cli.output import note, print_json, progress_bar
from gdbf_cli.received import add_frame_flags, received_frames
from gdbf_model import Design, GdbfError, Result, Step, decode, quantise, read_frames, write_frames
from gdbf_model.decoding.samples import sample_range
from gdbf_model.files.frames import bit_string
from gdbf_model.files.storage import check_place

_FEW_FRAMES = 16
"""The golden model is done with this many before the fast engine has been loaded."""
_CHUNK_SAMPLES = 1 << 21
_QUIET_SECONDS = 2
_FRAMES_FOR_SIGN = 50


def configure(parser: argparse.ArgumentParser) -> None:
    add_design(parser)
    parser.add_argument(
        "file",
        type=Path,
        metavar="FILE",
        help="bits for bsc, real samples for awgn: as text, .npy, .npz, .mat or raw",
    )
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="write the decoded bits, as text or .npy"
    )
    parser.add_argument(
        "--syndrome", type=Path, metavar="FILE", help="decode toward these m bits, for each frame"
    )
    parser.add_argument(
        "--trace",
        action="store_true",
        help="show each iteration's energies, threshold, flips and counters",
    )
    add_frame_flags(parser)


def run(args: argparse.Namespace) -> int:
    design = chosen_design(args)
    check_place(args.output)
    frames = received_frames(args, args.file, design)
    syndromes = args.syndrome and _syndromes(args.syndrome, design, len(frames))
    results, reports, started = [], [], time.monotonic()
    with progress_bar(shown=bool(args.json or args.output) and not args.trace) as progress:
        for number, result in enumerate(_decoded(design, frames, syndromes, args.trace), 1):
            results.append(Result(result.bits, result.iterations, result.converged))
            if args.json:
                reports.append(_report(result, args.trace))
            else:
                _show(number, result, with_bits=not args.output)
            if time.monotonic() - started > _QUIET_SECONDS:
                progress("decoding", number, len(frames))
    if args.output:
        write_frames(args.output, [result.bits for result in results])
    totals = _totals(design, frames, results)
    if args.json:
        print_json({"frames": reports, "totals": totals})
    if syndromes is None and (doubt := _doubt_about_sign(design, frames, results)):
        warnings.warn(
            f"{args.file}: {doubt}; if a positive sample means 1, give --sign -1", stacklevel=1
        )
    clipped = f", {totals['clipped']:.1%} of the samples clipped" * design.arithmetic.soft
    note(
        f"{totals['frames']:,} frame{'s' * (len(results) != 1)}: "
        f"{totals['converged']:,} converged, {totals['not_converged']:,} did not, "
        f"{totals['mean_iterations']:.1f} iterations on average{clipped}"
    )
    return 0


def _syndromes(path: Path, design: Design, frames: int) -> NDArray[Any]:
    given = read_frames(path, design.code.m, soft=False)
    if len(given) not in (1, frames):
        raise GdbfError(f"{path}: has {len(given):,} syndromes for {frames:,} frames")
    return np.broadcast_to(given, (frames, design.code.m))


def _decoded(
    design: Design, frames: NDArray[Any], syndromes: NDArray[Any] | None, trace: bool
) -> Iterator[Result]:
    """The golden model and the fast engine agree bit for bit, so either will do."""
    if trace or syndromes is not None or len(frames) <= _FEW_FRAMES:
        for index, frame in enumerate(frames):
            syndrome = None if syndromes is None else syndromes[index]
            yield decode(design, frame, trace=trace, syndrome=syndrome)
        return
    from gdbf_sim.engines import decode_batch

    size = max(_CHUNK_SAMPLES // frames.shape[1], _FEW_FRAMES)
    for start in range(0, len(frames), size):
        bits, iterations, converged = decode_batch(design, quantise(design, frames[start:][:size]))
        yield from map(Result, bits, iterations.tolist(), converged.tolist())


def _totals(design: Design, frames: NDArray[Any], results: list[Result]) -> dict[str, Any]:
    converged = sum(result.converged for result in results)
    full_scale = -sample_range(design)[0] / (design.alpha * design.energy_scale)
    return {
        "frames": len(results),
        "converged": converged,
        "not_converged": len(results) - converged,
        "mean_iterations": sum(result.iterations for result in results) / len(results),
        "clipped": float((abs(frames) > full_scale).mean()) if design.arithmetic.soft else 0.0,
    }


def _doubt_about_sign(design: Design, frames: NDArray[Any], results: list[Result]) -> str | None:
    """Inverting a frame changes only its checks of odd weight."""
    if not design.arithmetic.soft:
        return None
    code, odd = design.code, design.code.row_weights % 2 == 1
    words = design.framing.by_code_bit((frames[:_FRAMES_FOR_SIGN] < 0).astype(np.uint8))
    failing = np.array([code.syndrome(word)[odd] for word in words])
    if failing.size and failing.mean() > 0.5 + 2.5 / np.sqrt(failing.size):
        return "the frames would satisfy more checks if they were inverted"
    if len(results[0].bits) > 32 and 2 * sum(x.bits.all() for x in results) > len(results):
        return "most frames decode to all ones"
    return None


def _report(result: Result, trace: bool) -> dict[str, Any]:
    return {
        "bits": bit_string(result.bits),
        "iterations": result.iterations,
        "converged": result.converged,
        **({"trace": [_step(step) for step in result.trace]} if trace else {}),
    }


def _step(step: Step) -> dict[str, Any]:
    return {
        "energies": step.energies.tolist(),
        "threshold": step.threshold,
        "flips": bit_string(step.flips),
        "counters": step.counters.tolist(),
    }


def _show(number: int, result: Result, with_bits: bool) -> None:
    """All but the bits is a comment, so the output is itself a frames file."""
    outcome = "converged" if result.converged else "not converged"
    plural = "s" * (result.iterations != 1)
    print(f"# frame {number}: {outcome} after {result.iterations} iteration{plural}")
    for iteration, step in enumerate(result.trace, 1):
        print(f"#   iteration {iteration}")
        for key, value in _step(step).items():
            print(f"#     {key:9}", " ".join(map(str, value)) if isinstance(value, list) else value)
    if with_bits:
        print(bit_string(result.bits))
