"""The systematic encoder. docs/reference/encoder.md describes it."""

from collections.abc import Callable
from functools import partial

from amaranth.hdl import Module, Signal
from amaranth.lib import stream

from gdbf_hw.rtl.encoder.accumulator import Accumulator
from gdbf_hw.rtl.encoder.control import Control, stream_ports
from gdbf_hw.rtl.encoder.plan import Plan
from gdbf_hw.rtl.encoder.solver import FreeBits, Solver
from gdbf_hw.rtl.encoder.tail import Tail
from gdbf_hw.rtl.parts import Library, Part
from gdbf_hw.rtl.streams.framer import Framer
from gdbf_hw.rtl.streams.ports import beat_layout, in_bit_order
from gdbf_hw.rtl.streams.randomiser import Randomiser
from gdbf_model import Design, GdbfError
from gdbf_model.cycle.encoder import EncoderStreams

MAX_BITS = 2**17
MAX_CHECKS = 2**15
MAX_TAPS = 2**17
MAX_REGISTER = 65_000
"""A little under Amaranth's widest signal."""
MAX_DENSE = 2**22
"""Entries of the solver's constant matrix, and of the rule for the free bits."""


def check_encoder(design: Design) -> Plan:
    """The plan of a design's encoder, or the refusal of one that is too large."""

    def limit(size: int, what: str, most: int, advice: str = "") -> None:
        if size > most:
            raise GdbfError(
                f"{design.name}: the encoder would have {size:,} {what}, "
                f"and the limit is {most:,}{advice}"
            )

    code, streams, lanes = design.code, EncoderStreams(design), design.lanes
    limit(code.n, "code bits", MAX_BITS)
    limit(code.m, "checks", MAX_CHECKS)
    dense = "entries in its dense matrix", MAX_DENSE, "; a code of larger circulants needs fewer"
    limit(code.m // streams.z * code.m, *dense)  # The least that it can be, with no elimination.
    if design.framing.k == 0:
        raise GdbfError(f"{design.name}: k = 0, so the code carries no information to encode")
    plan = Plan(design)
    limit(plan.terms * (len(plan.held) + plan.slack), *dense)
    ruled = len(plan.free_bits) * (design.encoding == "circulant")
    limit(ruled * design.framing.k, "bits of ROM", MAX_DENSE)
    widest = max(len(plan.held), lanes * max(streams.frame_beats - streams.head_beats, ruled))
    limit(widest, "bits in one register", MAX_REGISTER)
    taps = sum(len(run.places) for run in plan.runs)
    limit(taps, "taps into its syndrome", MAX_TAPS, "; take fewer lanes" * (plan.z > lanes))
    return plan


class Encoder(Part):
    """Systematic encoder between two AXI4-Streams: information in, frames out.

    The accumulator takes the syndrome of the information as it passes. The solver then finds the
    parity bits that cancel it, and the tail sends them.
    """

    clocked = has_reset = True

    def __init__(self, design: Design) -> None:
        self.design = design
        self._plan, self._library = check_encoder(design), Library()
        super().__init__(stream_ports(self._plan.streams))

    def elaborate(self, platform: object) -> Module:
        m, plan, lanes = Module(), self._plan, self.design.lanes
        design = self.design
        layout = beat_layout(lanes, design.tlast)
        parts: dict[str, Callable[[], Part]] = {
            "io_framer": partial(Framer, layout, plan.streams.beats),
            "io_control": partial(Control, plan.streams),
            "accumulator": partial(Accumulator, plan),
            "solver": partial(Solver, plan),
            "io_tail": partial(Tail, plan),
        }
        if plan.free_bit_rule is not None:
            parts["solver_free"] = partial(FreeBits, plan, plan.free_bit_rule)
        if design.randomiser != "none":
            parts["io_randomiser"] = partial(Randomiser, design.framing, lanes)
        # Ports of one name are joined.
        own = self.signature.members
        nets = {name.removeprefix("s_axis_"): getattr(self, name) for name in own}
        nets["tdata"] = in_bit_order(self.s_axis_tdata, design.bit_order)[:lanes]
        nets["beats"] = stream.Signature(layout).create(path=("beats",))
        for kind, make in parts.items():
            part = make()
            for name, member in part.signature.members.items():
                if name not in nets:
                    nets[name] = Signal(member.shape, name=name)
            self._library.place(m, kind.rpartition("_")[2], kind, lambda: part, **nets)  # noqa: B023
        return m
