"""The paper's rule and Gallager's, on the kernels of `serial` and `sliced`."""

import dataclasses
from functools import partial

from gdbf_model.design.views import Algorithm
from gdbf_sim.engines import serial
from gdbf_sim.engines.flip_rule import FlipRule, float_rule, gallager_rule, hardware_rule
from gdbf_sim.engines.jit import Record
from gdbf_sim.engines.sharing import decode_shared
from gdbf_sim.engines.sliced import SlicedDecoder
from gdbf_sim.engines.sources import Numbers, Source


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


def _decode_exactly(rule: FlipRule, source: Source, frames: Numbers, results: Record) -> None:
    decode_serially = partial(serial.decode, rule)
    decode_shared(decode_serially, partial(SlicedDecoder, rule), source, frames, results)
