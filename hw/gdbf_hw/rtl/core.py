"""The whole decoder: one of the cores, within the stream layer.

The stream layer is the same for every core, and meets it through `streams.signature`. A kind of
core has a folder of its own, and a line in `ASSEMBLERS` and in `DESCRIPTIONS`.
"""

from collections.abc import Callable

from amaranth.hdl import Module
from amaranth.lib.wiring import PureInterface

from gdbf_hw.rtl.flooding import assembly as flooding
from gdbf_hw.rtl.folded import assembly as folded
from gdbf_hw.rtl.layered import assembly as layered
from gdbf_hw.rtl.parallel import assembly as parallel
from gdbf_hw.rtl.parallel.levels import MAX_LEVELS, score_levels
from gdbf_hw.rtl.parts import Library, Part
from gdbf_hw.rtl.scoring import Scoring
from gdbf_hw.rtl.streams.layer import StreamLayer
from gdbf_hw.rtl.streams.ports import stream_ports
from gdbf_model import Design, GdbfError, Streams
from gdbf_model.cores import FLOODING, FOLDED, LAYERED, PARALLEL, CoreKind
from gdbf_model.cores.base import MAX_NET_BITS, Limit

ASSEMBLERS: dict[CoreKind, Callable[[Module, PureInterface, Design, Library], None]] = {
    PARALLEL: parallel.assemble,
    FOLDED: folded.assemble,
    LAYERED: layered.assemble,
    FLOODING: flooding.assemble,
}
"""The function that adds each kind of core to a module, behind the stream layer."""

DESCRIPTIONS: dict[CoreKind, str] = {
    PARALLEL: parallel.DESCRIPTION,
    FOLDED: folded.DESCRIPTION,
    LAYERED: layered.DESCRIPTION,
    FLOODING: flooding.DESCRIPTION,
}
"""The comment above each kind of core's top module."""

MAX_COLUMN_WEIGHT = 64
MAX_QUEUE_BEATS = 2**20


def check_size(design: Design) -> None:
    """Refuse a design that is too large for hardware, and name the folds that would not be."""
    problem = _excess(design)
    if problem is None:
        return
    fitting = [str(size) for size in design.core.sizes(design.code) if _fits_with(design, size)]
    if fitting:
        key = design.core.size_key
        problem += f". With {key} = {', '.join(fitting)} it is within the limits"
    raise GdbfError(f"{design.name}: {problem}")


def _fits_with(design: Design, size: int) -> bool:
    try:
        resized = design.replace(**{design.core.size_key: size})
    except GdbfError:  # The other keys do not allow this size.
        return False
    return _excess(resized) is None


def _excess(design: Design) -> str | None:
    """Describe the first limit that the design is past, if there is one."""
    for owner, unit, size, most in _limits(design):
        if size > most:
            return f"the {owner} has {size:,} {unit}; hardware is limited to {most:,}"
    return None


def _limits(design: Design) -> list[Limit]:
    """Return the limits of the design's kind of core, and then those that all cores have."""
    streams = Streams(design)
    limits = design.core.limits(design)
    if design.fast_search:
        levels = len(score_levels(Scoring(design)))
        limits.append(Limit("fast search", "levels of score", levels, MAX_LEVELS))
    heaviest = int(design.code.column_weights.max())
    limits.append(Limit("code", "checks on one bit", heaviest, MAX_COLUMN_WEIGHT))
    beat_bits = streams.widths["s_axis_tdata"]
    limits.append(Limit("input stream", "bits a beat", beat_bits, design.core.widest_beat))
    if design.syndrome_input:
        syndrome_bits = streams.syndrome_beats * design.lanes
        limits.append(Limit("syndrome buffer", "bits", syndrome_bits, MAX_NET_BITS))
    limits.append(Limit("queue", "beats", design.queue * streams.beats, MAX_QUEUE_BEATS))
    return limits


class Core(Part):
    """A design's decoder between AXI4-Streams, with the kind of core that the design selects."""

    clocked = True
    has_reset = True

    def __init__(self, design: Design) -> None:
        """Ports, which docs/reference/ports.md describes:
            s_axis_*: the stream of samples.
            m_axis_*: the stream of decoded bits, with the status.
            s_axis_syndrome_*: with `syndrome_input`, the stream of target syndromes.

        Latency: it depends on the iterations that a frame needs. The design's datasheet gives it.
        """
        check_size(design)
        self.design = design
        self._assemble = ASSEMBLERS[design.core]
        self._library = Library()
        # A mapper for speed spends wide LUTs on the longest path of each module that it must keep.
        # Where nodes take turns, the core is pipelined, and most of those paths have time to spare.
        self.keeps_parts = not design.core.takes_turns
        super().__init__(stream_ports(design))

    def comment(self) -> str:
        return DESCRIPTIONS[self.design.core]

    def elaborate(self, platform: object) -> Module:
        m = Module()
        design = self.design
        in_place = design.core.loads_in_place(design)
        lead = design.core.pass_cycles(design).lead
        layer = StreamLayer(m, self, design, self._library, in_place, lead)
        self._assemble(m, layer.core, design, self._library)
        return m
