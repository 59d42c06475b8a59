"""The paths between the stream layer and the nodes of a folded or a layered core."""

from functools import partial
from typing import Any

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import stream
from amaranth.lib.wiring import PureInterface

from gdbf_hw.rtl.folded.store import Store
from gdbf_hw.rtl.folded.transposers import InTransposer, OutTransposer
from gdbf_hw.rtl.folded.wiring import Wiring
from gdbf_hw.rtl.parts import Library
from gdbf_hw.rtl.streams.corrections import RunningCorrectionCounter
from gdbf_hw.rtl.streams.gearbox import Gearbox
from gdbf_model import Design
from gdbf_model.cores.folding import folding_of


def assemble(
    m: Module, core: PureInterface, design: Design, library: Library, graph: Wiring
) -> None:
    """Add a gearbox, a transposer and a store on each side of the graph."""
    place, folding = partial(library.place, m), folding_of(design)
    bits, group, store = design.widest_sample, folding.group * folding.nodes, graph.store
    nets: dict[str, Any] = {
        "shift_in": Signal(name="shift_in"),
        "entering": Signal(group * bits, name="entering"),
        "samples": graph.samples,
        "shift_out": Signal(name="shift_out"),
        "leaving": Signal(group, name="leaving"),
        **vars(store),
        "bits": Cat(graph.bits),
    }

    beats = stream.Signature(len(core.beat)).create(path=("beats_in",))
    words_in, last = (
        stream.Signature(group * bits).create(path=("words_in",)),
        Signal(name="last_in"),
    )
    m.d.comb += [
        beats.payload.eq(core.beat),
        beats.valid.eq(core.taken),
        core.room.eq(beats.ready),
    ]
    make_gears = partial(Gearbox, folding.gears_in, bits)
    place("gearbox_in", "io_gearbox_in", make_gears, given=beats, made=words_in, last=last)
    links = {"words": words_in, "last": last, "start": core.start, "loaded": core.loaded}
    make_transposer = partial(InTransposer, folding, bits)
    place(
        "transposer_in",
        "io_transposer_in",
        make_transposer,
        shift=nets["shift_in"],
        **links,
        **nets,
    )

    if design.buffered:
        place(
            "store_in",
            "io_store_in",
            partial(Store, folding, bits, fills=True, drains=False),
            **nets,
        )
        place(
            "store_out",
            "io_store_out",
            partial(Store, folding, 1, fills=False, drains=True),
            **nets,
        )
    else:
        place("store", "io_store", partial(Store, folding, bits, fills=True, drains=True), **nets)

    words_out = stream.Signature(group).create(path=("words_out",))
    links = {"shift": nets["shift_out"], "words": words_out}
    place("transposer_out", "io_transposer_out", partial(OutTransposer, folding), **links, **nets)
    links = {"given": words_out, "made": core.words, "last": Signal(name="last_out")}
    place("gearbox_out", "io_gearbox_out", partial(Gearbox, folding.gears_out), **links)

    if design.count_corrected:
        make_tally = partial(RunningCorrectionCounter, len(graph.disagrees), len(core.corrected))
        links = {
            "finished": core.finished,
            "counting": store.write,
            "total": core.corrected,
        }
        place("tally", "io_tally", make_tally, bits=Cat(graph.disagrees), **links)
