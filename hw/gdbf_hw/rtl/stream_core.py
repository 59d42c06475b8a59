"""The decoder for Amaranth designs that use `amaranth.lib.stream`."""

from amaranth.hdl import Module, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.core import Core
from gdbf_hw.rtl.streams.ports import side_fields, side_lines, status_layout
from gdbf_model import Design, Streams

_BUSES = {"samples": "s_axis", "syndromes": "s_axis_syndrome", "decoded": "m_axis"}
"""The AXI4-Stream for which each stream stands."""
_LINES = {"data": "tdata", "last": "tlast", "id": "tid", "status": "tuser"}
"""The AXI4-Stream signal for which each field of a payload stands."""


class StreamCore(wiring.Component):  # type: ignore[misc]  # Amaranth has no type annotations.
    """`Core` with a stream in the place of each AXI4-Stream. It adds no logic and no latency.

    Every payload has `data` and `last`. In `samples`, `data` is an array of one sample a lane,
    beside any `id`, `limit` and `mode`. `decoded` has the `status` as a struct, and any `id`.
    With `syndrome_input` there is `syndromes` too. Each `data` has the bits of its `tdata`, so
    with `bit_order = "msb"` one-bit items fill whole bytes, each from the top.
    """

    def __init__(self, design: Design) -> None:
        self.design = design
        self._core = Core(design)
        streams = Streams(design)
        output_bits = streams.widths["m_axis_tdata"]
        hard_bits = output_bits if design.bit_order == "msb" else design.lanes

        if streams.lane_bits > 1:
            samples = data.ArrayLayout(signed(streams.lane_bits), design.lanes)
        else:
            samples = data.ArrayLayout(1, hard_bits)
        sample_fields = {"data": samples, "last": 1, **side_fields(design)}

        decoded_fields = {"data": output_bits, "last": 1, "status": status_layout(design)}
        if design.id_bits:
            decoded_fields["id"] = design.id_bits

        members = {"samples": In(_stream(sample_fields)), "decoded": Out(_stream(decoded_fields))}
        if design.syndrome_input:
            members["syndromes"] = In(_stream({"data": hard_bits, "last": 1}))
        super().__init__(members)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.core = self._core
        for name in self.signature.members:
            interface = getattr(self, name)
            bus = _BUSES[name]

            # Several of the fields that come beside the samples share `s_axis_tuser`.
            side = side_lines(self.design, self._core) if name == "samples" else {}
            for field, line in side.items():
                m.d.comb += line.eq(interface.payload[field])

            self._join(m, f"{bus}_tvalid", interface.valid)
            self._join(m, f"{bus}_tready", interface.ready)
            for field in interface.payload.shape().members:
                if field not in side:
                    self._join(m, f"{bus}_{_LINES[field]}", interface.payload[field])
        return m

    def _join(self, m: Module, port_name: str, signal: Value) -> None:
        """Join a port of the core to a signal of a stream, in the direction of that port."""
        port = getattr(self._core, port_name)
        if self._core.signature.members[port_name].flow == In:
            m.d.comb += port.eq(signal)
        else:
            m.d.comb += signal.eq(port)


def _stream(fields: dict[str, object]) -> stream.Signature:
    return stream.Signature(data.StructLayout(fields))
