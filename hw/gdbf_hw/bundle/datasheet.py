"""The datasheets of the decoder and the encoder."""

from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from gdbf_hw.bundle.dma import decoder_dma, encoder_dma
from gdbf_hw.bundle.flow import Flow
from gdbf_hw.bundle.measured import measured_areas, measured_rates
from gdbf_hw.bundle.rendering import instantiation, render
from gdbf_hw.bundle.results import Results, area_table
from gdbf_hw.rtl.streams.ports import stream_ports
from gdbf_hw.verilog import top_name
from gdbf_model import Design, EncoderStreams, Streams
from gdbf_model.channels import AWGN, BSC, FLASH, Channel
from gdbf_model.codes.distance import low_weight_warning
from gdbf_model.codes.positions import ranges
from gdbf_model.cores import FLOODING, FOLDED, PARALLEL, CoreKind
from gdbf_model.cores import LAYERED as LAYERED_CORE
from gdbf_model.cores.folding import folding_of
from gdbf_model.cycle import timing_of, worst_latency
from gdbf_model.cycle.fifo import fifo_beats, steady_period
from gdbf_model.cycle.frames import GIVING_WAY, frames_held
from gdbf_model.design.effects import ignored_keys
from gdbf_model.rules import LAYERED, PAPER, Rule
from gdbf_model.version import version


class _RuleWords(NamedTuple):
    """What the opening of a datasheet says about a rule."""

    decoder: str
    remark: str = ""
    """A further sentence, in which {slices} stands for the slices of an iteration."""


_RULE_WORDS: dict[Rule, _RuleWords] = {
    PAPER: _RuleWords("A PGDBF decoder"),
    LAYERED: _RuleWords(
        "A layered bit-flipping decoder",
        "Its rule is gdbf's layered one, and not the paper's. "
        "An iteration is a pass over {slices}.",
    ),
}
_POINT_HEADINGS: dict[Channel, str] = {
    BSC: "Crossover",
    AWGN: "Eb/N0, dB",
    FLASH: "Raw bit error rate",
}
_FLATTEN = (
    "Let it flatten this core, and leave `keep_hierarchy` on any module that has it, which is only "
    "a wire. In gdbf's measurements of such cores, Yosys's stock scripts then gave at most a tenth "
    "more LUTs than gdbf's own. With every module kept, `synth_ecp5` gave many more."
)
_SCRIPT_ADVICE: dict[CoreKind, str] = {
    PARALLEL: "Leave every module's `keep_hierarchy` in place. In gdbf's measurements of such a "
    "core, `synth_ecp5` gave many more LUTs without it.",
    FOLDED: _FLATTEN,
    LAYERED_CORE: _FLATTEN,
    FLOODING: "Give `synth_ecp5` the option `-nowidelut`, or else remove `keep_hierarchy`. In "
    "gdbf's measurements of such a core, the stock script otherwise gave over twice the LUTs of "
    "gdbf's own.",
}
"""What benchmarks/hierarchy.py shows for each kind of core."""
_STATUS_MEANINGS = {
    "converged": "Every check holds",
    "iterations": "Flip steps taken",
    "corrected": "Code bits that differ from the signs received",
    "gave_way": "The frame was cut short to make room in the queue",
    "unknown_mode": "The mode was none of the design's. The frame was taken as one of the first "
    "mode, and only checked",
}
_FRAMING_ERRORS = {"frame": "`tlast` was early or missing", "transfer": "`tlast` was early"}
_SEQUENCE_BITS_SHOWN = 32
_FIFO_PERIODS = (1, 2, 4)
"""The periods for which the depth of a FIFO is given, as multiples of the steady one."""


def datasheet(
    design: Design, flow: Flow, verilog: str, encoder: bool = False, results: Results | None = None
) -> str:
    """Return the datasheet of the decoder, or of the encoder, as Markdown.

    It quotes a measured area only if that area is of this very `verilog`. A synthesis among the
    user's `results` that is of other Verilog is refused.
    """
    results = results or Results(design)
    name = top_name(design, encoder)
    if encoder:
        template = "encoder.md"
        instance = instantiation(name, "encoder", ["clk", *EncoderStreams(design).widths])
        values = _encoder_values(design)
    else:
        template = "datasheet.md"
        instance = instantiation(name, "decoder", ["clk", "rst", *stream_ports(design)])
        values = _decoder_values(design)

    sequence_start = np.packbits(design.framing.sequence[:_SEQUENCE_BITS_SHOWN]).tobytes()
    syntheses = results.syntheses_of(design, verilog, encoder)
    own_targets = {synthesis.target for synthesis in syntheses.values()}
    areas = [area for area in measured_areas(design, verilog) if area["target"] not in own_targets]
    if flow.target is not None:
        areas = [area for area in areas if area["target"] == flow.target]
    return render(
        template,
        name=name,
        version=version(),
        design=design,
        flow=flow,
        framing=design.framing,
        sequence_start=sequence_start.hex(" ").upper(),
        areas=areas,
        own_areas=area_table(design, syntheses) if syntheses else None,
        results=results,
        instance=instance,
        **values,
    )


def _decoder_values(design: Design) -> dict[str, Any]:
    streams = Streams(design)
    rule_words = _RULE_WORDS[design.rule]
    meanings = _STATUS_MEANINGS | {"framing_error": _FRAMING_ERRORS[design.tlast]}
    status_bits = _bit_ranges(streams.status_fields)
    count = design.rule.slices(design)
    slices = f"{count} slices" if count > 1 else "all the bits at once"
    return {
        "decoder": rule_words.decoder,
        "rule_remark": rule_words.remark.format(slices=slices),
        "script_advice": _SCRIPT_ADVICE[design.core],
        "folding": folding_of(design) if design.core.takes_turns else None,
        "modes": [_mode_values(mode) for mode in design.each_mode()],
        "streams": streams,
        "widths": streams.widths,
        "request": _bit_ranges(streams.request_fields),
        "status": [(field, bits, meanings[field]) for field, bits in status_bits.items()],
        "shortened": ranges(design.shortened),
        "punctured": ranges(design.framing.punctured.tolist()),
        "information": ranges(design.framing.information.tolist()),
        "timing": timing_of(design),
        "worst_latency": max(worst_latency(mode) for mode in design.each_mode()),
        "frames_held": frames_held(design),
        "low_weight": low_weight_warning(design.code, design.shortened),
        "giving_way": GIVING_WAY,
        "dma": decoder_dma(design),
        "largest_dma": max(map(decoder_dma, design.each_mode()), key=attrgetter("largest_packet")),
    }


def _bit_ranges(widths: dict[str, int]) -> dict[str, str]:
    """Return the bits of each field as Verilog selects them, such as `7:4`. The first is lowest."""
    bit_ranges = {}
    low = 0
    for field, width in widths.items():
        high = low + width - 1
        bit_ranges[field] = f"{high}:{low}" if width > 1 else f"{high}"
        low += width
    return bit_ranges


def _mode_values(design: Design) -> dict[str, Any]:
    """Return what the datasheet says about the mode that `design` is in."""
    return {
        "design": design,
        "flag": f" --mode {design.mode}" if design.modes else "",
        "settings": _parameters(design),
        "rounded": design.rounded(),
        "streams": Streams(design),
        "sample_range": design.channel_model.sample_range(design),
        "timing": timing_of(design),
        "fifo_beats": _fifo_depths(design),
        "point_heading": _POINT_HEADINGS[design.channel_model],
        "rates": measured_rates(design),
        "packet": decoder_dma(design).given,
    }


def _fifo_depths(design: Design) -> dict[int, int]:
    """Return the depth of FIFO that a source needs if it cannot wait, at a few periods."""
    depths = {}
    for multiple in _FIFO_PERIODS:
        period = multiple * steady_period(design)
        depths[period] = fifo_beats(design, period)
        if depths[period] == 0:
            break
    return depths


def _parameters(design: Design) -> dict[str, Any]:
    """Return the settings that decide what the design's rule computes."""
    keys = ["alpha", *design.rule.parameters, "momentum"]
    keys += [table for table in ("votes", "offsets", "levels") if getattr(design, table)]
    keys += ["read_offsets", "max_iterations"]
    ignored = ignored_keys(design)

    settings = design.settings()
    if not design.thresholds:
        settings["thresholds"] = "the defaults"
    return {key: settings[key] for key in keys if key not in ignored}


def _encoder_values(design: Design) -> dict[str, Any]:
    streams = EncoderStreams(design)
    framing = design.framing
    information_in_frame = framing.sent.searchsorted(framing.information)
    return {
        "modes": [],
        "streams": streams,
        "width": streams.widths["m_axis_tdata"],
        "information": ranges(information_in_frame.tolist()),
        "dma": encoder_dma(design),
    }
