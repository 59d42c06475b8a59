"""The datasheets of the decoder and the encoder."""

from itertools import accumulate
from typing import Any

import numpy as np

from gdbf_hw.bundle.dma import decoder_dma, encoder_dma
from gdbf_hw.bundle.flow import Flow
from gdbf_hw.bundle.measured import measured_areas, measured_rates
from gdbf_hw.bundle.rendering import instantiation, render
from gdbf_hw.rtl.streams.ports import stream_ports
from gdbf_hw.verilog import top_name
from gdbf_model import Design, EncoderStreams, Streams
from gdbf_model.codes.distance import low_weight_warning
from gdbf_model.codes.positions import ranges
from gdbf_model.cores.folding import folding_of
from gdbf_model.cycle import timing_of, worst_latency
from gdbf_model.cycle.frames import GIVING_WAY
from gdbf_model.decoding.samples import sample_range
from gdbf_model.keys.declaration import keys_of
from gdbf_model.rules.layered.keys import LayeredKeys
from gdbf_model.version import version

_FIELDS = {
    "converged": "Every check holds",
    "iterations": "Flip steps taken",
    "corrected": "Code bits that differ from the signs received",
    "gave_way": "The frame was cut short to make room in the queue",
    "unknown_mode": "The mode was none of the design's. The frame was taken as one of the first "
    "mode, and only checked",
}
_FRAMING_ERRORS = {"frame": "`tlast` was early or missing", "transfer": "`tlast` was early"}


def datasheet(design: Design, flow: Flow, verilog: str, encoder: bool = False) -> str:
    """As Markdown. `verilog` decides which measured areas hold."""
    name, framing = top_name(design, encoder), design.framing
    areas = measured_areas(design, verilog)
    ports = EncoderStreams(design).widths if encoder else ["rst", *stream_ports(design)]
    return render(
        "encoder.md" if encoder else "datasheet.md",
        name=name,
        version=version(),
        design=design,
        flow=flow,
        framing=framing,
        sequence_start=np.packbits(framing.sequence[:32]).tobytes().hex(" ").upper(),
        areas=[area for area in areas if flow.target in (None, area["target"])],
        instance=instantiation(name, "encoder" if encoder else "decoder", ["clk", *ports]),
        **(_encoder_values if encoder else _decoder_values)(design),
    )


def _decoder_values(design: Design) -> dict[str, Any]:
    streams = Streams(design)
    meanings = _FIELDS | {"framing_error": _FRAMING_ERRORS[design.tlast]}
    status = [(name, bits, meanings[name]) for name, bits in _places(streams.status_fields).items()]
    return {
        "modes": [_mode_values(mode) for mode in design.each_mode()],
        "request": _places(streams.request_fields),
        "folding": folding_of(design) if design.fold > 1 else None,
        "streams": streams,
        "widths": streams.widths,
        "status": status,
        "shortened": ranges(design.shortened),
        "punctured": ranges(design.framing.punctured.tolist()),
        "information": ranges(design.framing.information.tolist()),
        "timing": timing_of(design),
        "worst_latency": max(map(worst_latency, design.each_mode())),
        "low_weight": low_weight_warning(design.code, design.shortened),
        "giving_way": GIVING_WAY,
        "dma": decoder_dma(design),
    }


def _places(widths: dict[str, int]) -> dict[str, str]:
    """The bits of each field, as Verilog selects them."""
    return {
        name: f"{end - 1}:{end - width}" if width > 1 else f"{end - 1}"
        for (name, width), end in zip(widths.items(), accumulate(widths.values()), strict=True)
    }


def _mode_values(design: Design) -> dict[str, Any]:
    return {
        "design": design,
        "flag": f" --mode {design.mode}" * bool(design.modes),
        "settings": _parameters(design),
        "rounded": design.rounded(),
        "streams": Streams(design),
        "sample_range": sample_range(design),
        "timing": timing_of(design),
        "rates": measured_rates(design),
        "packet": decoder_dma(design).given,
    }


def _parameters(design: Design) -> dict[str, Any]:
    """The settings that decide what the design's rule computes."""
    own = (
        [*keys_of(LayeredKeys), "random_after"] if design.layers else ["delta", "flip_probability"]
    )
    tables = [key for key in ("votes", "offsets", "levels") if getattr(design, key)]
    tables += ["read_offsets"] * (design.channel == "flash")
    settings = design.settings()
    settings["thresholds"] = settings["thresholds"] or "the defaults"
    return {key: settings[key] for key in ("alpha", *own, "momentum", *tables, "max_iterations")}


def _encoder_values(design: Design) -> dict[str, Any]:
    streams, framing = EncoderStreams(design), design.framing
    return {
        "modes": [],
        "streams": streams,
        "width": streams.widths["m_axis_tdata"],
        "information": ranges(framing.sent.searchsorted(framing.information).tolist()),
        "dma": encoder_dma(design),
    }
