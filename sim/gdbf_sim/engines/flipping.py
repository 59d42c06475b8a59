"""Sharing bit-flipping work among the kernels, whose results are equal."""

import time
from collections import defaultdict

from gdbf_model.codes.matrix import Code
from gdbf_sim.engines import layered, serial
from gdbf_sim.engines.jit import Record
from gdbf_sim.engines.rules import FlipRule
from gdbf_sim.engines.sliced import SlicedDecoder
from gdbf_sim.engines.sliced.scoring import Scoring
from gdbf_sim.engines.sources import Numbers, Source

_FEW_FRAMES = 12
"""A step of this many frames takes the serial kernel about as long as the sliced one."""
_COMPILE_SECONDS = 0.15
"""About what specialising takes."""
_FIRST_TRIAL = 12

_serial_seconds: defaultdict[Scoring, float] = defaultdict(float)


def decode(
    code: Code, rule: FlipRule, source: Source, frames: Numbers, results: Record, key: int = 0
) -> None:
    """Decode the numbered frames into `results`, specialising once that has come to pay."""
    if rule.layers:
        layered.decode(code, rule, source, frames, results)
        return
    if rule.exact and len(frames) > _FEW_FRAMES and (sliced := SlicedDecoder(code, rule)).practical:
        frames = _while_cheap(code, rule, source, frames, results, sliced.scoring)
        # A fixed threshold can flip half the bits in every step, which only slicing makes cheap.
        leave = 0 if rule.delta is None else _FEW_FRAMES
        if len(frames) > leave and not results.halt[0]:
            frames = sliced.decode(source, frames, results, leave)
    if len(frames) and not results.halt[0]:
        serial.decode(code, rule, source, frames, results, key)


def _while_cheap(
    code: Code, rule: FlipRule, source: Source, frames: Numbers, results: Record, scoring: Scoring
) -> Numbers:
    """Decode serially until that would cost more than compiling. Returns the frames left."""
    count = _FIRST_TRIAL
    while len(frames) and not results.halt[0] and _serial_seconds[scoring] < _COMPILE_SECONDS:
        now, frames = frames[:count], frames[count:]
        start = time.perf_counter()
        serial.decode(code, rule, source, now, results)
        spent = time.perf_counter() - start
        _serial_seconds[scoring] += spent
        # The first few frames mostly time the call itself.
        if count > _FIRST_TRIAL and spent / len(now) * len(frames) > _COMPILE_SECONDS:
            _serial_seconds[scoring] = _COMPILE_SECONDS
        count *= 8
    return frames
