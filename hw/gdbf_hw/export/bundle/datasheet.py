"""A decoder's datasheet."""

from itertools import accumulate

from gdbf_hw.export.bundle.measured import measured
from gdbf_hw.export.bundle.rendering import instantiation, render
from gdbf_hw.streams.ports import stream_ports
from gdbf_model import Design, Streams
from gdbf_model.cycle import timing_of, worst_latency
from gdbf_model.cycle.folding import folding_of
from gdbf_model.design import without_unused
from gdbf_model.files.text import ranges
from gdbf_model.samples import sample_range
from gdbf_model.version import version

_FIELDS = {
    "converged": "Every check holds",
    "framing_error": "`tlast` was early or missing",
    "iterations": "Flip steps taken",
    "corrected": "Code bits that differ from the signs received",
    "gave_way": "The frame was cut short to make room in the queue",
}


def datasheet(design: Design, verilog: str) -> str:
    """As Markdown. `verilog` decides which measured areas hold."""
    streams = Streams(design)
    fields = streams.status_fields
    status = [
        (name, f"{end - 1}:{end - width}" if width > 1 else f"{end - 1}", _FIELDS[name])
        for (name, width), end in zip(fields.items(), accumulate(fields.values()), strict=True)
    ]
    return render(
        "datasheet.md",
        name=design.name,
        version=version(),
        design=design,
        code=design.code,
        held=design.arithmetic,
        framing=design.framing,
        folding=folding_of(design) if design.fold > 1 else None,
        settings=without_unused(design.settings()),
        rounded=design.rounded(),
        streams=streams,
        widths=streams.widths,
        status=status,
        sample_range=sample_range(design),
        shortened=ranges(design.shortened),
        information=ranges(design.framing.information.tolist()),
        timing=timing_of(design),
        worst_latency=worst_latency(design),
        **measured(design, verilog),
        dma_problems=dma_problems(design),
        instance=instantiation(design.name, "decoder", ["clk", "rst", *stream_ports(design)]),
    )


def dma_problems(design: Design) -> list[str]:
    """What keeps a plain DMA from moving frames between memory and the core as they lie."""
    streams, problems = Streams(design), []
    for port in ("s_axis_tdata", "m_axis_tdata"):
        width = streams.widths[port]
        if width & width - 1 or width > 1024:
            problems.append(
                f"`{port}` has {width} bits, and most DMAs take only a power of two up to 1,024. "
                "Change `lanes`, or add a width converter."
            )
    if design.lanes % 8:
        problems.append("Padding in each beat leaves gaps in memory. Make `lanes` a multiple of 8.")
    if design.arithmetic.soft and streams.lane_bits != 8:
        problems.append(
            f"Samples are packed in {streams.lane_bits} bits. With `byte_samples`, an int8 buffer "
            "streams as it is."
        )
    if not design.status_trailer:
        problems.append("Most DMAs drop `m_axis_tuser`. `status_trailer` repeats it in the data.")
    return problems
