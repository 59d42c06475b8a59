"""The paper's rule, whose work is shared between two kernels with equal results.

The serial kernel serves every design, and so is compiled once. The bit-sliced one is far faster,
but is compiled for each design and needs many frames. So frames go to the serial kernel until that
has cost as much as compiling would. It also takes the last few, which would leave most lanes idle.
"""

import dataclasses
import time
from collections import defaultdict

from gdbf_model.design.views import Algorithm
from gdbf_sim.engines import serial
from gdbf_sim.engines.flip_rule import FlipRule, float_rule, gallager_rule, hardware_rule
from gdbf_sim.engines.jit import Record
from gdbf_sim.engines.sliced import SlicedDecoder
from gdbf_sim.engines.sliced.scoring import SlicedScoring
from gdbf_sim.engines.sources import Numbers, Source

_FEW_FRAMES = 12
"""A step of this many frames takes the serial kernel about as long as the sliced one."""
_COMPILE_SECONDS = 0.15
"""About what it takes to compile the sliced kernel for a design."""
_FIRST_TRIAL = 12
_TRIAL_GROWTH = 8

_serial_seconds: defaultdict[SlicedScoring, float] = defaultdict(float)
"""The time that the serial kernel has spent in the place of each sliced one."""


def decode_hardware(
    design: Algorithm, source: Source, frames: Numbers, results: Record, limit: int
) -> None:
    """Decode the numbered frames into `results` as the core does, in at most `limit` steps."""
    rule = dataclasses.replace(hardware_rule(design), max_iterations=limit)
    _decode_exactly(rule, source, frames, results)


def decode_gallager(design: Algorithm, source: Source, frames: Numbers, results: Record) -> None:
    """Decode the numbered frames into `results` with Gallager's bit flipping."""
    _decode_exactly(gallager_rule(design), source, frames, results)


def decode_float(
    design: Algorithm, source: Source, frames: Numbers, results: Record, key: int
) -> None:
    """Decode the numbered frames into `results` in floating point. `key` seeds the flips' draws."""
    serial.decode(float_rule(design), source, frames, results, key)


def _has_work(frames: Numbers, results: Record, more_than: int = 0) -> bool:
    return len(frames) > more_than and not results.halt[0]


def _decode_exactly(rule: FlipRule, source: Source, frames: Numbers, results: Record) -> None:
    if len(frames) > _FEW_FRAMES:
        frames = _decode_most(rule, source, frames, results)
    serial.decode(rule, source, frames, results)


def _decode_most(rule: FlipRule, source: Source, frames: Numbers, results: Record) -> Numbers:
    """Decode with the sliced kernel once that has come to pay. Return the frames that are left."""
    sliced = SlicedDecoder(rule)
    if not sliced.practical:
        return frames
    frames = _while_cheap(rule, source, frames, results, sliced.scoring)
    # A fixed threshold can flip half the bits in every step, which only slicing makes cheap.
    leave = 0 if rule.delta is None else _FEW_FRAMES
    if _has_work(frames, results, more_than=leave):
        frames = sliced.decode(source, frames, results, leave)
    return frames


def _while_cheap(
    rule: FlipRule, source: Source, frames: Numbers, results: Record, scoring: SlicedScoring
) -> Numbers:
    """Decode serially until that would cost more than compiling. Return the frames left."""
    count = _FIRST_TRIAL
    while _has_work(frames, results) and _serial_seconds[scoring] < _COMPILE_SECONDS:
        trial = frames[:count]
        frames = frames[count:]
        start = time.perf_counter()
        serial.decode(rule, source, trial, results)
        spent = time.perf_counter() - start
        _serial_seconds[scoring] += spent

        # The first few frames mostly time the call itself.
        seconds_for_the_rest = spent / len(trial) * len(frames)
        if count > _FIRST_TRIAL and seconds_for_the_rest > _COMPILE_SECONDS:
            _serial_seconds[scoring] = _COMPILE_SECONDS
        count *= _TRIAL_GROWTH
    return frames
