"""Placing the registers that hold a whole frame, its target syndrome and its result."""

from collections.abc import Sequence
from functools import partial

from amaranth.hdl import Cat, Const, Module, Signal, Value
from amaranth.lib.wiring import PureInterface

from gdbf_hw.rtl.logic import split
from gdbf_hw.rtl.parts import Library
from gdbf_hw.rtl.streams.buffers import InputBuffer, OutputBuffer
from gdbf_hw.rtl.streams.corrections import CorrectionCounter
from gdbf_model import Design, Streams


def place_input_buffer(
    m: Module, design: Design, library: Library, *, shift: Value, beat: Value
) -> list[Value]:
    """Place a shift register for a frame. Return its samples, in the order of the frame."""
    received = Signal(len(design.framing.sent) * design.widest_sample)
    library.place(
        m,
        "input_buffer",
        "io_input",
        partial(InputBuffer, len(beat), Streams(design).beats, len(received)),
        shift=shift,
        beat=beat,
        frame=received,
    )
    return split(received, design.widest_sample)


def place_output_buffer(
    m: Module,
    core: PureInterface,
    design: Design,
    library: Library,
    *,
    load: Value,
    bits: Sequence[Value],
) -> None:
    """Place a shift register for a result. On `load` it takes `bits`, which go by code bit."""
    result = [bits[bit] for bit in design.framing.kept]
    result += [Const(0)] * (design.lanes - len(result))  # It must fill at least one beat.
    library.place(
        m,
        "output_buffer",
        "io_output",
        partial(OutputBuffer, design.lanes, len(result)),
        load=load,
        shift=core.words.ready,
        frame=Cat(result),
        beat=core.words.payload,
    )


def target_in_use(
    m: Module, core: PureInterface, design: Design, library: Library, *, load: Value
) -> Value:
    """Return the target syndrome of the frame in the nodes.

    A buffered core must copy it on `load`, because the next frame's arrives meanwhile.
    """
    if not design.buffered:
        return core.target
    checks = design.code.m
    target = Signal(checks, name="target_in_use")
    library.place(
        m,
        "target_buffer",
        "io_target",
        partial(InputBuffer, beat_bits=checks, beats=1, frame_bits=checks),
        shift=load,
        beat=core.target,
        frame=target,
    )
    return target


def place_tally(
    m: Module, core: PureInterface, library: Library, *, load: Value, disagrees: Sequence[Value]
) -> None:
    """Place the count of the bits that differ from their samples, which is taken on `load`."""
    library.place(
        m,
        "tally",
        "io_tally",
        partial(CorrectionCounter, len(disagrees), len(core.corrected)),
        finished=load,
        bits=Cat(disagrees),
        total=core.corrected,
    )
