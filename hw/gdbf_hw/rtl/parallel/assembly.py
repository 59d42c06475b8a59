"""The parallel decoder within the stream layer."""

from collections.abc import Sequence
from functools import partial

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out, PureInterface

from gdbf_hw.rtl.logic import split
from gdbf_hw.rtl.parallel.graph import Graph
from gdbf_hw.rtl.parts import Library, Part
from gdbf_hw.rtl.streams.buffers import InputBuffer, OutputBuffer
from gdbf_hw.rtl.streams.corrections import CorrectionCounter
from gdbf_hw.rtl.terms import mode_of
from gdbf_model import Design, Streams


class Chain(Part):
    """Shift chain of an unbuffered core: the nodes `load` for each beat `taken` or `sent`."""

    def __init__(self) -> None:
        super().__init__({"taken": In(1), "sent": In(1), "load": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += self.load.eq(self.taken | self.sent)
        return m


class Detour(Part):
    """Detour: while `sending`, a node loads the next bit to come out, and not the next one sent."""

    def __init__(self) -> None:
        super().__init__({"sending": In(1), "sent": In(1), "kept": In(1), "chosen": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += self.chosen.eq(Mux(self.sending, self.kept, self.sent))
        return m


def assemble(m: Module, core: PureInterface, design: Design, library: Library) -> None:
    """Add the parallel core to `m`, with its parts placed by `library`."""
    place, graph = partial(library.place, m), Graph(m, design, library, mode_of(core))
    m.d.comb += [
        graph.step.eq(core.step),
        graph.decoding.eq(core.busy),
        graph.iterations.eq(core.iterations),
        core.unsatisfied.eq(graph.unsatisfied),
        Cat(core.room, core.loaded, core.idle, core.words.valid).eq(-1),  # It never waits.
    ]
    connect = _buffered if design.buffered else _chained
    bits, samples = connect(m, core, design, library, graph)
    if design.syndrome_input:
        target, checks = core.target, design.code.m
        if design.buffered:
            target = Signal(checks, name="target_in_use")
            make = partial(InputBuffer, checks, 1, checks)
            place(
                "target_buffer",
                "io_target",
                make,
                shift=core.start,
                beat=core.target,
                frame=target,
            )
        m.d.comb += Cat(graph.target).eq(target)
    graph.build(_by_code_bit(design, bits), _by_code_bit(design, samples))
    if design.count_corrected:
        make_tally = partial(CorrectionCounter, len(graph.disagrees), len(core.corrected))
        links = {"finished": core.finished, "bits": Cat(graph.disagrees), "total": core.corrected}
        place("tally", "io_tally", make_tally, **links)


def _buffered(
    m: Module, core: PureInterface, design: Design, library: Library, graph: Graph
) -> tuple[list[Value], list[Value]]:
    """A shift register on each side holds a frame. Gives the bits and samples that nodes load."""
    framing, width = design.framing, design.widest_sample
    received = Signal(len(framing.sent) * width)
    make_input = partial(InputBuffer, len(core.beat), Streams(design).beats, len(received))
    library.place(
        m,
        "input_buffer",
        "io_input",
        make_input,
        shift=core.taken,
        beat=core.beat,
        frame=received,
    )
    kept = [graph.bits[i] for i in framing.kept]
    kept += [Const(0)] * (design.lanes - len(kept))
    library.place(
        m,
        "output_buffer",
        "io_output",
        partial(OutputBuffer, design.lanes, len(kept)),
        load=core.finished,
        shift=core.words.ready,
        frame=Cat(kept),
        beat=core.words.payload,
    )
    m.d.comb += graph.load.eq(core.start)
    samples = split(received, width)
    return [sample[-1] for sample in samples], samples


def _chained(
    m: Module, core: PureInterface, design: Design, library: Library, graph: Graph
) -> tuple[list[Value], list[Value]]:
    """Each node loads from the node one beat later. Gives those bits and samples."""
    place, lanes, width = partial(library.place, m), design.lanes, design.widest_sample
    sent, kept = design.framing.sent.tolist(), design.framing.kept.tolist()
    place("chain", "io_chain", Chain, taken=core.taken, sent=core.words.ready, load=graph.load)
    # Places in the frame that have no node get a plain register.
    spare = Signal((Streams(design).beats * lanes - len(sent)) * width or 1, name="spare_lanes")
    tail = split(spare, width)[: Streams(design).beats * lanes - len(sent)] + split(
        core.beat, width
    )
    samples = [graph.samples[i] for i in sent] + tail
    if len(tail) > lanes:
        make = partial(InputBuffer, len(spare), 1, len(spare))
        place("spare", "io_spare", make, shift=graph.load, beat=Cat(tail[lanes:]), frame=spare)
    bits = ([graph.bits[i] for i in sent] + [sample[-1] for sample in tail])[lanes:]

    position = {bit: index for index, bit in enumerate(sent)}
    for bit, following in zip(kept, kept[lanes:], strict=False):
        if position[following] != position[bit] + lanes:
            chosen = Signal(name=f"next_{bit}")
            links = {"sent": bits[position[bit]], "kept": graph.bits[following], "chosen": chosen}
            place(f"detour_{bit}", "io_detour", Detour, sending=core.sending, **links)
            bits[position[bit]] = chosen
    m.d.comb += core.words.payload.eq(Cat(graph.bits[i] for i in kept[:lanes]))
    return bits, samples[lanes:]


def _by_code_bit(design: Design, values: Sequence[Value]) -> list[Value]:
    spread = dict(zip(design.framing.sent.tolist(), values, strict=False))
    return [spread.get(i, Const(0)) for i in range(design.code.n)]
