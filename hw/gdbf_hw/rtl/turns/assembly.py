"""The paths between the stream layer and the nodes of a folded or a layered core."""

from functools import partial

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import stream
from amaranth.lib.wiring import PureInterface

from gdbf_hw.rtl.parts import Library
from gdbf_hw.rtl.streams.corrections import RunningCorrectionCounter
from gdbf_hw.rtl.streams.gearbox import Gearbox
from gdbf_hw.rtl.turns.graph import TurnTakingGraph
from gdbf_hw.rtl.turns.store import Store
from gdbf_hw.rtl.turns.transposers import InTransposer, OutTransposer
from gdbf_model import Design
from gdbf_model.cores.folding import folding_of


def connect_to_streams(
    m: Module, core: PureInterface, design: Design, library: Library, graph: TurnTakingGraph
) -> None:
    """Add a gearbox, a transposer and a store on each side of the graph."""
    paths = _FramePaths(m, core, design, library, graph)
    paths.place_way_in()
    paths.place_stores()
    paths.place_way_out()
    if design.count_corrected:
        library.place(
            m,
            "tally",
            "io_tally",
            partial(RunningCorrectionCounter, len(graph.disagrees), len(core.corrected)),
            finished=core.finished,
            counting=graph.store.write,
            bits=Cat(graph.disagrees),
            total=core.corrected,
        )


class _FramePaths:
    """Places the parts through which frames pass, and holds the nets between them."""

    def __init__(
        self,
        m: Module,
        core: PureInterface,
        design: Design,
        library: Library,
        graph: TurnTakingGraph,
    ) -> None:
        self._m = m
        self._core = core
        self._design = design
        self._graph = graph
        self._place = partial(library.place, m)
        self._folding = folding_of(design)

        group_items = self._folding.group * self._folding.nodes
        self._shift_in = Signal(name="shift_in")
        self._entering = Signal(group_items * design.widest_sample, name="entering")
        self._shift_out = Signal(name="shift_out")
        self._leaving = Signal(group_items, name="leaving")

    def place_way_in(self) -> None:
        core = self._core
        sample_bits = self._design.widest_sample
        beats = stream.Signature(len(core.beat)).create(path=("beats_in",))
        words = stream.Signature(len(self._entering)).create(path=("words_in",))
        last = Signal(name="last_in")
        self._m.d.comb += [
            beats.payload.eq(core.beat),
            beats.valid.eq(core.taken),
            core.room.eq(beats.ready),
        ]
        self._place(
            "gearbox_in",
            "io_gearbox_in",
            partial(Gearbox, self._folding.gears_in, sample_bits),
            given=beats,
            made=words,
            last=last,
        )
        self._place(
            "transposer_in",
            "io_transposer_in",
            partial(InTransposer, self._folding, sample_bits),
            words=words,
            last=last,
            start=core.start,
            shift=self._shift_in,
            entering=self._entering,
            loaded=core.loaded,
        )

    def place_stores(self) -> None:
        """Place a store for each direction or, in an unbuffered core, one for both."""
        sample_bits = self._design.widest_sample
        if self._design.buffered:
            self._place_store("store_in", sample_bits, fills=True, drains=False)
            self._place_store("store_out", 1, fills=False, drains=True)
        else:
            self._place_store("store", sample_bits, fills=True, drains=True)

    def _place_store(self, label: str, item_bits: int, *, fills: bool, drains: bool) -> None:
        graph = self._graph
        self._place(
            label,
            f"io_{label}",
            partial(Store, self._folding, item_bits, fills=fills, drains=drains),
            shift_in=self._shift_in,
            entering=self._entering,
            read_address=graph.store.read_address,
            samples=graph.samples,
            shift_out=self._shift_out,
            leaving=self._leaving,
            write=graph.store.write,
            write_address=graph.store.write_address,
            bits=Cat(graph.bits),
        )

    def place_way_out(self) -> None:
        words = stream.Signature(len(self._leaving)).create(path=("words_out",))
        self._place(
            "transposer_out",
            "io_transposer_out",
            partial(OutTransposer, self._folding),
            unloaded=self._graph.store.unloaded,
            shift=self._shift_out,
            leaving=self._leaving,
            words=words,
        )
        self._place(
            "gearbox_out",
            "io_gearbox_out",
            partial(Gearbox, self._folding.gears_out),
            given=words,
            made=self._core.words,
            last=Signal(name="last_out"),
        )
