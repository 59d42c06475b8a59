"""The ports of a core, and the payloads of the streams inside it."""

from typing import Any

from amaranth.hdl import Cat, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.logic import split
from gdbf_model import Streams
from gdbf_model.design.views import Interface

_BUSES = ("s_axis", "m_axis", "s_axis_syndrome")
_SIGNALS = ("tdata", "tvalid", "tready", "tlast", "tuser")
# Ports that keys add come last, so that no port's position ever moves.
_ORDER = [f"{bus}_{signal}" for bus in _BUSES for signal in _SIGNALS]
_ORDER.remove("s_axis_tuser")
_ORDER += ["s_axis_tuser", "s_axis_tid", "m_axis_tid"]


def stream_ports(design: Interface) -> dict[str, object]:
    """The members of a signature that has the design's AXI4-Streams."""
    streams = Streams(design)
    ports = {name: In(streams.widths[name]) for name in streams.inputs}
    ports |= {name: Out(streams.widths[name]) for name in streams.outputs}
    return {name: ports[name] for name in _ORDER if name in ports}


def status_layout(design: Interface) -> data.StructLayout:
    """The fields of `m_axis_tuser`."""
    return data.StructLayout(Streams(design).status_fields)


def side_fields(design: Interface) -> dict[str, int]:
    """The widths of what a frame's first beat brings beside its samples."""
    return ({"id": design.id_bits} if design.id_bits else {}) | Streams(design).request_fields


def side_lines(design: Interface, ports: Any) -> dict[str, Value]:
    """Where each of `side_fields` is among the `ports` of a core."""
    lines, start = {"id": ports.s_axis_tid} if design.id_bits else {}, 0
    for name, width in Streams(design).request_fields.items():
        lines[name], start = ports.s_axis_tuser[start : start + width], start + width
    return lines


def beat_layout(width: int, tlast: str, side: dict[str, int] | None = None) -> data.StructLayout:
    """A beat of a frame that has its full length.

    `misframed` and `closes`, which says that the frame ends a transfer, count on the `last` beat.
    """
    flags = {"last": 1, "misframed": 1, **({"closes": 1} if tlast == "transfer" else {})}
    return data.StructLayout({"data": width, **flags, **(side or {})})


def sample_layout(design: Interface) -> data.StructLayout:
    """A beat of samples."""
    width = design.lanes * design.widest_sample
    return beat_layout(width, design.tlast, side_fields(design))


def in_bit_order(tdata: Value, bit_order: str) -> Value:
    """Bytes of one-bit items as they are on a port, from lane order, and also the reverse."""
    return Cat(byte[::-1] for byte in split(tdata, 8)) if bit_order == "msb" else tdata
