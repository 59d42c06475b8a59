"""The parallel core within the stream layer.

A buffered core has a shift register on each side of its nodes, which take and give a whole frame in
one clock. In an unbuffered core the nodes are themselves the shift register, the *chain*. On each
beat, in or out, every node loads from the node that lies a beat later in the frame.
"""

from functools import partial
from typing import NamedTuple

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out, PureInterface

from gdbf_hw.rtl.logic import split
from gdbf_hw.rtl.parallel.graph import Graph
from gdbf_hw.rtl.parts import Library, Part
from gdbf_hw.rtl.per_bit import frames
from gdbf_hw.rtl.streams.buffers import InputBuffer
from gdbf_hw.rtl.terms import mode_of
from gdbf_model import Design, Streams

DESCRIPTION = """\
Fully parallel PGDBF decoder with momentum, between AXI4-Streams.

Every bit has a node of its own, and an iteration takes one clock. Code bit i is `node_i` with the
decision `x_i`, and row j of H is `check_j` with `syndrome_j`. In each iteration, the bits whose
energy is at or near the least of the frame may flip.
"""


class Chain(Part):
    """Shift chain of an unbuffered core: the nodes `load` for each beat `taken` or `sent`."""

    def __init__(self) -> None:
        """The output `load` is the OR of the inputs `taken` and `sent`, with no latency."""
        super().__init__({"taken": In(1), "sent": In(1), "load": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += self.load.eq(self.taken | self.sent)
        return m


class Detour(Part):
    """Detour: while `sending`, a node loads the next bit to come out, and not the next one sent."""

    def __init__(self) -> None:
        """A detour leads the chain around the bits that a frame brings but the output leaves out.

        Ports:
            sending: the result is going out.
            sent, kept: the bit that is a beat later in the input, and in the output.
            chosen: the one that the node loads.

        Latency: none.
        """
        super().__init__({"sending": In(1), "sent": In(1), "kept": In(1), "chosen": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += self.chosen.eq(Mux(self.sending, self.kept, self.sent))
        return m


class _Loads(NamedTuple):
    """What the nodes take on `load`, in the order of the frame."""

    bits: list[Value]
    samples: list[Value]


def assemble(m: Module, core: PureInterface, design: Design, library: Library) -> None:
    """Add the parallel core to `m`, with its parts placed by `library`."""
    graph = Graph(m, design, library, mode_of(core))
    never_low = Cat(core.room, core.loaded, core.idle, core.words.valid)  # This core never waits.
    m.d.comb += [
        graph.step.eq(core.step),
        graph.decoding.eq(core.busy),
        graph.iterations.eq(core.iterations),
        core.unsatisfied.eq(graph.unsatisfied),
        never_low.eq(-1),
    ]

    if design.buffered:
        loads = _place_buffers(m, core, design, library, graph)
    else:
        loads = _place_chain(m, core, design, library, graph)
    if design.syndrome_input:
        target = frames.target_in_use(m, core, design, library, load=core.start)
        m.d.comb += Cat(graph.target).eq(target)
    graph.build(loads.bits, loads.samples)

    if design.count_corrected:
        frames.place_tally(m, core, library, load=core.finished, disagrees=graph.disagrees)


def _place_buffers(
    m: Module, core: PureInterface, design: Design, library: Library, graph: Graph
) -> _Loads:
    """Place a shift register for a whole frame on each side of the nodes."""
    samples = frames.place_input_buffer(m, design, library, shift=core.taken, beat=core.beat)
    frames.place_output_buffer(m, core, design, library, load=core.finished, bits=graph.bits)
    m.d.comb += graph.load.eq(core.start)
    return _Loads(bits=[sample[-1] for sample in samples], samples=samples)


def _place_chain(
    m: Module, core: PureInterface, design: Design, library: Library, graph: Graph
) -> _Loads:
    """Join the nodes into a shift register, which the beats enter at the frame's end."""
    lanes = design.lanes
    sent = design.framing.sent.tolist()
    kept = design.framing.kept.tolist()
    library.place(
        m, "chain", "io_chain", Chain, taken=core.taken, sent=core.words.ready, load=graph.load
    )

    beyond_nodes = _end_of_chain(m, core, design, library, graph)
    chain_samples = [graph.samples[bit] for bit in sent] + beyond_nodes
    chain_bits = [graph.bits[bit] for bit in sent] + [sample[-1] for sample in beyond_nodes]
    loads = _Loads(bits=chain_bits[lanes:], samples=chain_samples[lanes:])

    # Where the output leaves bits out, a result must shift along another path than a frame.
    position = {bit: index for index, bit in enumerate(sent)}
    for bit, a_beat_later in zip(kept, kept[lanes:], strict=False):
        if position[a_beat_later] != position[bit] + lanes:
            chosen = Signal(name=f"next_{bit}")
            library.place(
                m,
                f"detour_{bit}",
                "io_detour",
                Detour,
                sending=core.sending,
                sent=loads.bits[position[bit]],
                kept=graph.bits[a_beat_later],
                chosen=chosen,
            )
            loads.bits[position[bit]] = chosen

    m.d.comb += core.words.payload.eq(Cat(graph.bits[bit] for bit in kept[:lanes]))
    return loads


def _end_of_chain(
    m: Module, core: PureInterface, design: Design, library: Library, graph: Graph
) -> list[Value]:
    """Return the samples that follow the last node: any spare lanes, and then the arriving beat.

    The spare lanes of a frame's last beat have no nodes, so they get a plain register.
    """
    width = design.widest_sample
    arriving = split(core.beat, width)
    spare_lanes = Streams(design).beats * design.lanes - len(design.framing.sent)
    if spare_lanes == 0:
        return arriving

    spare = Signal(spare_lanes * width, name="spare_lanes")
    samples = split(spare, width) + arriving
    library.place(
        m,
        "spare",
        "io_spare",
        partial(InputBuffer, beat_bits=len(spare), beats=1, frame_bits=len(spare)),
        shift=graph.load,
        beat=Cat(samples[design.lanes :]),
        frame=spare,
    )
    return samples
