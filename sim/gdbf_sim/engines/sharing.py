"""Sharing a rule's frames between its two kernels, which have equal results.

A rule's serial kernel takes one frame at a time, and needs little or no compiling for a new design.
Its bit-sliced kernel is far faster, but is compiled for each design and needs many frames. So
frames go to the serial kernel until that has cost as much as compiling would. It also takes the
last few, which would leave most lanes idle, and begins them again.
"""

import time
from collections import defaultdict
from collections.abc import Callable, Hashable

from gdbf_sim.engines.jit import Record
from gdbf_sim.engines.sliced.decoder import LaneDecoder
from gdbf_sim.engines.sources import Numbers, Source

SerialDecode = Callable[[Source, Numbers, Record], None]
"""Decodes the numbered frames of a source into the results."""

_FEW_FRAMES = 12
"""A step of this many frames takes the serial kernel about as long as the sliced one."""
_COMPILE_SECONDS = 0.15
"""About what it takes to compile the sliced kernel for a design."""
_FIRST_TRIAL = 12
_TRIAL_GROWTH = 8

_serial_seconds: defaultdict[Hashable, float] = defaultdict(float)
"""The time that the serial kernel has spent in the place of each sliced one."""


def decode_shared(
    serial: SerialDecode,
    make_sliced: Callable[[], LaneDecoder],
    source: Source,
    frames: Numbers,
    results: Record,
) -> None:
    """Decode the numbered frames into `results`, each with the kernel that costs less."""
    if len(frames) > _FEW_FRAMES:
        frames = _decode_most(serial, make_sliced(), source, frames, results)
    if len(frames):
        serial(source, frames, results)


def _has_work(frames: Numbers, results: Record, more_than: int = 0) -> bool:
    return len(frames) > more_than and not results.halt[0]


def _decode_most(
    serial: SerialDecode, sliced: LaneDecoder, source: Source, frames: Numbers, results: Record
) -> Numbers:
    """Decode with the sliced kernel once that has come to pay. Return the frames that are left."""
    if not sliced.practical:
        return frames
    frames = _while_cheap(serial, sliced.compiled_in, source, frames, results)
    leave = round(_FEW_FRAMES * sliced.serial_advantage(source))
    if _has_work(frames, results, more_than=leave):
        frames = sliced.decode(source, frames, results, leave)
    return frames


def _while_cheap(
    serial: SerialDecode, compiled_in: Hashable, source: Source, frames: Numbers, results: Record
) -> Numbers:
    """Decode serially until that would cost more than compiling. Return the frames left."""
    count = _FIRST_TRIAL
    while _has_work(frames, results) and _serial_seconds[compiled_in] < _COMPILE_SECONDS:
        trial = frames[:count]
        frames = frames[count:]
        start = time.perf_counter()
        serial(source, trial, results)
        spent = time.perf_counter() - start
        _serial_seconds[compiled_in] += spent

        # The first few frames mostly time the call itself.
        seconds_for_the_rest = spent / len(trial) * len(frames)
        if count > _FIRST_TRIAL and seconds_for_the_rest > _COMPILE_SECONDS:
            _serial_seconds[compiled_in] = _COMPILE_SECONDS
        count *= _TRIAL_GROWTH
    return frames
