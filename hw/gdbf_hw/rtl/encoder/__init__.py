"""The systematic encoder. docs/reference/encoder.md describes its ports and timing.

A codeword has a zero syndrome, so its parity bits must cancel the syndrome of its information bits.
The encoder works in three phases:

1. The information passes from the input to the output, and the accumulator takes its syndrome.
2. The solver multiplies that syndrome by the inverse of H's parity columns.
3. The tail sends the rest of the frame.

`plan.py` works out all the constants, and the control orders the phases.
"""

from typing import Any

from amaranth.hdl import Module, Signal
from amaranth.lib import stream

from gdbf_hw.rtl.encoder.accumulator import Accumulator
from gdbf_hw.rtl.encoder.control import EncoderControl, stream_ports
from gdbf_hw.rtl.encoder.plan import EncoderPlan
from gdbf_hw.rtl.encoder.solver import FreeBits, Solver
from gdbf_hw.rtl.encoder.tail import Tail
from gdbf_hw.rtl.parts import Library, Part
from gdbf_hw.rtl.streams.framer import Framer
from gdbf_hw.rtl.streams.ports import beat_layout, in_bit_order
from gdbf_hw.rtl.streams.randomiser import StreamRandomiser
from gdbf_model import Design, GdbfError
from gdbf_model.cycle.encoder import EncoderStreams

MAX_BITS = 2**17
MAX_CHECKS = 2**15
MAX_TAPS = 2**17
MAX_REGISTER = 65_000
"""The most bits in one register, which is a little under Amaranth's widest signal."""
MAX_DENSE = 2**22
"""The most entries in the solver's constant matrix, and in the rule for the free bits."""


def check_encoder(design: Design) -> EncoderPlan:
    """Return the plan of a design's encoder, or refuse one that is too large."""

    def limit(size: int, what: str, most: int, advice: str = "") -> None:
        if size > most:
            raise GdbfError(
                f"{design.name}: the encoder would have {size:,} {what}, "
                f"and the limit is {most:,}{advice}"
            )

    def limit_matrix(entries: int) -> None:
        advice = "; a code of larger circulants needs fewer"
        limit(entries, "entries in its dense matrix", MAX_DENSE, advice)

    code = design.code
    streams = EncoderStreams(design)
    limit(code.n, "code bits", MAX_BITS)
    limit(code.m, "checks", MAX_CHECKS)
    # This is the least that the matrix can be, which is known without a slow elimination.
    limit_matrix((code.m // streams.z) * code.m)
    if design.framing.k == 0:
        raise GdbfError(f"{design.name}: k = 0, so the code carries no information to encode")

    plan = EncoderPlan(design)
    limit_matrix(plan.terms * (len(plan.state_bits) + plan.slack))
    bits_with_a_rule = len(plan.free_bits) if design.encoding == "circulant" else 0
    limit(bits_with_a_rule * design.framing.k, "bits of ROM", MAX_DENSE)

    widest_register = max(
        len(plan.state_bits), design.lanes * plan.tail_beats, design.lanes * bits_with_a_rule
    )
    limit(widest_register, "bits in one register", MAX_REGISTER)

    taps = sum(len(run.places) for run in plan.runs)
    advice = "; take fewer lanes" if plan.z > design.lanes else ""
    limit(taps, "taps into its syndrome", MAX_TAPS, advice)
    return plan


class Encoder(Part):
    """Systematic encoder between two AXI4-Streams: information in, frames out.

    The accumulator takes the syndrome of the information as it passes. The solver then finds the
    parity bits that cancel it, and the tail sends them.
    """

    clocked = True
    has_reset = True

    def __init__(self, design: Design) -> None:
        """Ports:
            s_axis_*: the stream of information bits.
            m_axis_*: the stream of encoded frames.

        Latency: `EncoderStreams.latency` gives the clocks from a frame's last beat to its parity.
        """
        self.design = design
        self._plan = check_encoder(design)
        self._library = Library()
        super().__init__(stream_ports(self._plan.streams))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        design = self.design
        plan = self._plan
        layout = beat_layout(design.lanes, design.tlast)

        # The framer's ports are named after the input stream's, without the prefix.
        nets: dict[str, Any] = {
            name.removeprefix("s_axis_"): getattr(self, name) for name in self.signature.members
        }
        nets["tdata"] = in_bit_order(self.s_axis_tdata, design.bit_order)[: design.lanes]
        nets["beats"] = stream.Signature(layout).create(path=("beats",))

        def place(label: str, kind: str, part: Part) -> None:
            """Place a part. Ports of one name are joined, by a net that has that name too."""
            for name, member in part.signature.members.items():
                if name not in nets:
                    nets[name] = Signal(member.shape, name=name)
            self._library.place(m, label, kind, lambda: part, **nets)

        place("framer", "io_framer", Framer(layout, plan.streams.beats))
        place("control", "io_control", EncoderControl(plan))
        place("accumulator", "accumulator", Accumulator(plan))
        place("solver", "solver", Solver(plan))
        place("tail", "io_tail", Tail(plan))
        if plan.free_bit_rule is not None:
            place("free", "solver_free", FreeBits(plan, plan.free_bit_rule))
        if design.randomiser != "none":
            place("randomiser", "io_randomiser", StreamRandomiser(design.framing, design.lanes))
        return m
