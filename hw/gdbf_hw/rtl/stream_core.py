"""The decoder for Amaranth designs that use `amaranth.lib.stream`."""

from amaranth.hdl import Module, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.core import Core
from gdbf_hw.rtl.streams.ports import side_fields, side_lines, status_layout
from gdbf_model import Design, Streams

_LINES = {"data": "tdata", "last": "tlast", "id": "tid", "status": "tuser"}
_BUSES = {"samples": "s_axis", "syndromes": "s_axis_syndrome", "decoded": "m_axis"}


class StreamCore(wiring.Component):  # type: ignore[misc]  # Amaranth has no type annotations.
    """`Core` with a stream in the place of each AXI4-Stream. It adds no logic.

    Every payload has `data` and `last`. In `samples`, `data` is an array of one sample a lane,
    beside any `id`, `limit` and `mode`. `decoded` has the `status` as a struct, and any `id`.
    With `syndrome_input` there is `syndromes` too. Each `data` has the bits of its `tdata`, so
    with `bit_order = "msb"` one-bit items fill whole bytes, each from the top.
    """

    def __init__(self, design: Design) -> None:
        self.design, self._core = design, Core(design)
        streams, side = Streams(design), side_fields(design)
        bits = streams.widths["m_axis_tdata"] if design.bit_order == "msb" else design.lanes
        samples = (signed(streams.lane_bits), design.lanes) if streams.lane_bits > 1 else (1, bits)
        given = {"data": data.ArrayLayout(*samples), "last": 1, **side}
        decoded = {
            "data": streams.widths["m_axis_tdata"],
            "last": 1,
            "status": status_layout(design),
        }
        decoded |= {"id": design.id_bits} if design.id_bits else {}
        members = {"samples": In(_stream(given)), "decoded": Out(_stream(decoded))}
        if design.syndrome_input:
            members["syndromes"] = In(_stream({"data": bits, "last": 1}))
        super().__init__(members)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.core = core = self._core
        for name in self.signature.members:
            ours = getattr(self, name)
            pairs = {"tvalid": ours.valid, "tready": ours.ready}
            side = side_lines(self.design, core) if name == "samples" else {}
            m.d.comb += [line.eq(ours.payload[field]) for field, line in side.items()]
            fields = (field for field in ours.payload.shape().members if field not in side)
            pairs |= {_LINES[field]: ours.payload[field] for field in fields}
            for line, signal in pairs.items():
                port = f"{_BUSES[name]}_{line}"
                flat = getattr(core, port)
                drives_core = core.signature.members[port].flow == In
                m.d.comb += flat.eq(signal) if drives_core else signal.eq(flat)
        return m


def _stream(fields: dict[str, object]) -> stream.Signature:
    return stream.Signature(data.StructLayout(fields))
