"""The parallel decoder between its two streams."""

from functools import partial

from amaranth.hdl import Cat, Module, Signal, Value

from gdbf_hw.parallel.graph import Graph
from gdbf_hw.parts import Library, Part
from gdbf_hw.streams.buffers import InputBuffer, OutputBuffer
from gdbf_hw.streams.control import Control, stream_ports
from gdbf_model import Design
from gdbf_model.ports import Streams


def assemble(core: Part, design: Design, library: Library) -> Module:
    """The body of `core`, with its parts placed by `library`."""
    m = Module()
    n, lanes, width = design.code.n, design.lanes, design.arithmetic.sample_bits
    beats = Streams(design).beats
    place = partial(library.place, m)
    graph = Graph(m, design, library)

    beat_in = Signal(lanes * width)
    links = {name: getattr(core, name) for name in stream_ports(design)}
    links |= {"load": graph.load, "step": graph.step, "unsatisfied": graph.unsatisfied}
    if design.arithmetic.randomised and design.random_after:
        links["iterations"] = graph.iterations

    if design.buffered:
        links |= {name: Signal(name=name) for name in ("shift_in", "unload", "shift_out")}
        received = Signal(n * width)
        samples = _split(received, width)
        bits = [sample[-1] for sample in samples]
        beat_out = Signal(lanes)
        make_input = partial(InputBuffer, lanes * width, beats, n * width)
        place(
            "input_buffer",
            "io_input",
            make_input,
            shift=links["shift_in"],
            beat=beat_in,
            frame=received,
        )
        place(
            "output_buffer",
            "io_output",
            partial(OutputBuffer, lanes, n),
            load=links["unload"],
            shift=links["shift_out"],
            frame=Cat(graph.bits),
            beat=beat_out,
        )
    else:
        # Each node loads from the node one beat later. Lanes that the last beat does not use are
        # a node short, so a plain register stands in.
        entering = _split(beat_in, width)
        if spare := beats * lanes - n:
            held = Signal(spare * width, name="spare_lanes")
            make_spare = partial(InputBuffer, spare * width, 1, spare * width)
            beat = beat_in[-spare * width :]
            place("spare", "io_spare", make_spare, shift=graph.load, beat=beat, frame=held)
            entering = _split(held, width) + entering[:-spare]
        samples = graph.samples[lanes:] + entering
        bits = graph.bits[lanes:] + [sample[-1] for sample in entering]
        beat_out = Cat(graph.bits[:lanes])

    graph.build(bits, samples)
    make_control = partial(Control, design)
    place("control", "io_control", make_control, beat_in=beat_in, beat_out=beat_out, **links)
    return m


def _split(value: Value, width: int) -> list[Value]:
    return [value[i : i + width] for i in range(0, len(value), width)]
