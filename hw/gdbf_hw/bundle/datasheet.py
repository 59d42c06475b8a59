"""The datasheets of the decoder and the encoder."""

from itertools import accumulate
from typing import Any

import numpy as np

from gdbf_hw.bundle.dma import decoder_dma, encoder_dma
from gdbf_hw.bundle.flow import Flow
from gdbf_hw.bundle.measured import measured
from gdbf_hw.bundle.rendering import instantiation, render
from gdbf_hw.rtl.streams.ports import stream_ports
from gdbf_hw.verilog import top_name
from gdbf_model import Design, EncoderStreams, Streams
from gdbf_model.codes.distance import low_weight_warning
from gdbf_model.codes.positions import ranges
from gdbf_model.cycle import timing_of, worst_latency
from gdbf_model.cycle.folding import folding_of
from gdbf_model.cycle.frames import GIVING_WAY
from gdbf_model.decoding.samples import sample_range
from gdbf_model.design.declaration import keys_of
from gdbf_model.design.keys import LayeredKeys
from gdbf_model.version import version

_FIELDS = {
    "converged": "Every check holds",
    "iterations": "Flip steps taken",
    "corrected": "Code bits that differ from the signs received",
    "gave_way": "The frame was cut short to make room in the queue",
}
_FRAMING_ERRORS = {"frame": "`tlast` was early or missing", "transfer": "`tlast` was early"}


def datasheet(design: Design, flow: Flow, verilog: str, encoder: bool = False) -> str:
    """As Markdown. `verilog` decides which measured areas hold."""
    name, framing = top_name(design, encoder), design.framing
    figures = measured(design, verilog)
    ports = EncoderStreams(design).widths if encoder else ["rst", *stream_ports(design)]
    return render(
        "encoder.md" if encoder else "datasheet.md",
        name=name,
        version=version(),
        design=design,
        flow=flow,
        framing=framing,
        sequence_start=np.packbits(framing.sequence[:32]).tobytes().hex(" ").upper(),
        areas=[area for area in figures["areas"] if flow.target in (None, area["target"])],
        rates=figures["rates"],
        instance=instantiation(name, "encoder" if encoder else "decoder", ["clk", *ports]),
        **(_encoder_values if encoder else _decoder_values)(design),
    )


def _decoder_values(design: Design) -> dict[str, Any]:
    streams = Streams(design)
    fields = streams.status_fields
    meanings = _FIELDS | {"framing_error": _FRAMING_ERRORS[design.tlast]}
    status = [
        (name, f"{end - 1}:{end - width}" if width > 1 else f"{end - 1}", meanings[name])
        for (name, width), end in zip(fields.items(), accumulate(fields.values()), strict=True)
    ]
    return {
        "held": design.arithmetic,
        "folding": folding_of(design) if design.fold > 1 else None,
        "settings": _parameters(design),
        "rounded": design.rounded(),
        "streams": streams,
        "widths": streams.widths,
        "status": status,
        "sample_range": sample_range(design),
        "shortened": ranges(design.shortened),
        "punctured": ranges(design.framing.punctured.tolist()),
        "information": ranges(design.framing.information.tolist()),
        "timing": timing_of(design),
        "worst_latency": worst_latency(design),
        "low_weight": low_weight_warning(design.code, design.shortened),
        "giving_way": GIVING_WAY,
        "dma": decoder_dma(design),
    }


def _parameters(design: Design) -> dict[str, Any]:
    """The settings that decide what the design's rule computes."""
    own = (
        [*keys_of(LayeredKeys), "random_after"] if design.layers else ["delta", "flip_probability"]
    )
    tables = [key for key in ("votes", "offsets") if getattr(design, key)]
    settings = design.settings()
    settings["thresholds"] = settings["thresholds"] or "the defaults"
    return {key: settings[key] for key in ("alpha", *own, "momentum", *tables, "max_iterations")}


def _encoder_values(design: Design) -> dict[str, Any]:
    streams, framing = EncoderStreams(design), design.framing
    return {
        "streams": streams,
        "width": streams.widths["m_axis_tdata"],
        "information": ranges(framing.sent.searchsorted(framing.information).tolist()),
        "dma": encoder_dma(design),
    }
