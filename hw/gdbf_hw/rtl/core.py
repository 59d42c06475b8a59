"""The whole decoder: a parallel, a folded or a layered core within the stream layer."""

from amaranth.hdl import Module

from gdbf_hw.rtl.folded import assembly as folded
from gdbf_hw.rtl.folded.graph import Graph as FoldedGraph
from gdbf_hw.rtl.layered.graph import Graph as LayeredGraph
from gdbf_hw.rtl.parallel import assembly as parallel
from gdbf_hw.rtl.parallel.levels import MAX_LEVELS, score_levels
from gdbf_hw.rtl.parts import Library, Part
from gdbf_hw.rtl.scoring import Scoring
from gdbf_hw.rtl.streams.layer import StreamLayer
from gdbf_hw.rtl.streams.ports import stream_ports
from gdbf_model import Design, GdbfError, Streams
from gdbf_model.codes.structure import folds
from gdbf_model.cycle.paths import loads_in_place

MAX_BITS = 16_384
MAX_EDGES = 131_072
MAX_COLUMN_WEIGHT = 64
MAX_FOLDED_BITS = 131_072
MAX_FOLDED_CHECKS = 65_536
MAX_FOLDED_NODES = 4096
MAX_QUEUE_BEATS = 2**20
_MAX_NET_BITS = 65_536
"""Amaranth's widest signal."""


def check_size(design: Design) -> None:
    """Refuse a design that is too large for hardware, with the folds that would not be."""
    if problem := _excess(design, design.fold):
        others = [] if design.fast_search else folds(design.code)
        smaller = [str(fold) for fold in others[bool(design.layers) :] if not _excess(design, fold)]
        key = "layers" if design.layers else "fold"
        advice = f". With {key} = {', '.join(smaller)} it is within the limits" if smaller else ""
        raise GdbfError(f"{design.name}: {problem}{advice}")


def _excess(design: Design, fold: int) -> str | None:
    code, streams, bits = design.code, Streams(design), design.widest_sample
    limits = [("code", "bits", code.n, MAX_BITS if fold == 1 else MAX_FOLDED_BITS)]
    if fold == 1:
        limits.append(("code", "edges", code.edges, MAX_EDGES))
        buffer = streams.beats * design.lanes * bits * design.buffered
        limits.append(("input buffer", "bits", buffer, _MAX_NET_BITS))
        if design.fast_search:
            levels = len(score_levels(Scoring(design)))
            limits.append(("fast search", "levels of score", levels, MAX_LEVELS))
    else:
        limits.append(("code", "checks", code.m, MAX_FOLDED_CHECKS))
        limits.append(("folded core", "nodes", code.n // fold, MAX_FOLDED_NODES))
        limits.append(("folded core", "edges", code.edges // fold, _MAX_NET_BITS))
    limits += [
        ("code", "checks on one bit", int(code.column_weights.max()), MAX_COLUMN_WEIGHT),
        (
            "input stream",
            "bits a beat",
            streams.widths["s_axis_tdata"],
            _MAX_NET_BITS // (1 + (fold > 1)),
        ),
        (
            "syndrome buffer",
            "bits",
            streams.syndrome_beats * design.lanes * design.syndrome_input,
            _MAX_NET_BITS,
        ),
        ("queue", "beats", design.queue * streams.beats, MAX_QUEUE_BEATS),
    ]
    for owner, what, size, limit in limits:
        if size > limit:
            return f"the {owner} has {size:,} {what}; hardware is limited to {limit:,}"
    return None


class Core(Part):
    """PGDBF decoder with momentum between AXI4-Streams.

    Fully parallel, it takes one iteration a clock: code bit i is `node_i` with the decision `x_i`,
    and row j of H is `check_j` with `syndrome_j`. Otherwise `node_b_p` serves the bits of block
    column b in turn, and `checks_r` is block row r.
    """

    clocked = has_reset = True

    def __init__(self, design: Design) -> None:
        check_size(design)
        self.design = design
        self._library = Library()
        super().__init__(stream_ports(design))

    def elaborate(self, platform: object) -> Module:
        m, design = Module(), self.design
        core = StreamLayer(m, self, design, self._library, loads_in_place(design)).core
        if design.fold == 1:
            parallel.assemble(m, core, design, self._library)
        else:
            graph = (LayeredGraph if design.layers else FoldedGraph)(m, core, design, self._library)
            folded.assemble(m, core, design, self._library, graph)
        return m
