"""The ports of a core, and the payloads of the streams inside it."""

from typing import Any

from amaranth.hdl import Cat, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.logic import split
from gdbf_model import Streams
from gdbf_model.design.views import Interface

BYTE = 8

# Ports that keys add come last, so that no port's position ever moves.
_PORT_ORDER = (
    "s_axis_tdata",
    "s_axis_tvalid",
    "s_axis_tready",
    "s_axis_tlast",
    "m_axis_tdata",
    "m_axis_tvalid",
    "m_axis_tready",
    "m_axis_tlast",
    "m_axis_tuser",
    "s_axis_syndrome_tdata",
    "s_axis_syndrome_tvalid",
    "s_axis_syndrome_tready",
    "s_axis_syndrome_tlast",
    "s_axis_tuser",
    "s_axis_tid",
    "m_axis_tid",
)


def stream_ports(design: Interface) -> dict[str, object]:
    """Return the members of a signature that has the design's AXI4-Streams."""
    streams = Streams(design)
    ports: dict[str, object] = {}
    for name in _PORT_ORDER:
        if name in streams.inputs:
            ports[name] = In(streams.widths[name])
        elif name in streams.outputs:
            ports[name] = Out(streams.widths[name])
    return ports


def status_layout(design: Interface) -> data.StructLayout:
    """Return the layout of `m_axis_tuser`."""
    return data.StructLayout(Streams(design).status_fields)


def side_fields(design: Interface) -> dict[str, int]:
    """Return the widths of the fields that a frame's first beat brings beside its samples."""
    fields = {}
    if design.id_bits:
        fields["id"] = design.id_bits
    return fields | Streams(design).request_fields


def side_lines(design: Interface, ports: Any) -> dict[str, Value]:
    """Return the wires that carry each of the `side_fields`, among the `ports` of a core."""
    lines = {}
    if design.id_bits:
        lines["id"] = ports.s_axis_tid
    start = 0
    for name, width in Streams(design).request_fields.items():
        lines[name] = ports.s_axis_tuser[start : start + width]
        start += width
    return lines


def beat_layout(width: int, tlast: str, side: dict[str, int] | None = None) -> data.StructLayout:
    """Return the layout of a beat that has passed the framer.

    `misframed` says that `tlast` came at the wrong beat, and `closes` that the frame ends a
    transfer. Both count only on the frame's `last` beat.
    """
    fields = {"data": width, "last": 1, "misframed": 1}
    if tlast == "transfer":
        fields["closes"] = 1
    if side:
        fields |= side
    return data.StructLayout(fields)


def sample_layout(design: Interface) -> data.StructLayout:
    """Return the layout of a beat of samples."""
    width = design.lanes * design.widest_sample
    return beat_layout(width, design.tlast, side_fields(design))


def in_bit_order(tdata: Value, bit_order: str) -> Value:
    """Convert one-bit items from the order of the lanes to their order on a port, or back again."""
    if bit_order == "msb":
        return Cat(byte[::-1] for byte in split(tdata, BYTE))
    return tdata
