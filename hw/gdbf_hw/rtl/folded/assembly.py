"""The folded decoder within the stream layer."""

from functools import partial
from typing import Any

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import stream

from gdbf_hw.rtl.folded.graph import Graph
from gdbf_hw.rtl.folded.store import Store
from gdbf_hw.rtl.folded.turners import InTurner, OutTurner
from gdbf_hw.rtl.parts import Library
from gdbf_hw.rtl.streams.gearbox import Gearbox
from gdbf_hw.rtl.streams.shell import Shell
from gdbf_hw.rtl.streams.tally import RunningTally
from gdbf_model import Design
from gdbf_model.cycle.folding import folding_of


def assemble(m: Module, shell: Shell, design: Design, library: Library) -> None:
    """Add the folded core to `m`: gearbox, turner and store on each side of the graph."""
    place, folding = partial(library.place, m), folding_of(design)
    graph = Graph(m, shell, design, library)
    bits, band, timing = design.arithmetic.sample_bits, folding.band * folding.nodes, graph.timing
    nets: dict[str, Any] = {
        "shift_in": Signal(name="shift_in"),
        "entering": Signal(band * bits, name="entering"),
        "read_address": timing["address_1"],
        "samples": graph.samples,
        "shift_out": Signal(name="shift_out"),
        "leaving": Signal(band, name="leaving"),
        "write": timing["unloading"],
        "write_address": timing["address_3"],
        "bits": Cat(graph.bits),
    }

    beats = stream.Signature(len(shell.beat)).create(path=("beats_in",))
    words_in, last = (
        stream.Signature(band * bits).create(path=("words_in",)),
        Signal(name="last_in"),
    )
    m.d.comb += [
        beats.payload.eq(shell.beat),
        beats.valid.eq(shell.taken),
        shell.room.eq(beats.ready),
    ]
    make_gears = partial(Gearbox, folding.gears_in, bits)
    place("gearbox_in", "io_gearbox_in", make_gears, given=beats, made=words_in, last=last)
    links = {"words": words_in, "last": last, "start": shell.start, "loaded": shell.loaded}
    make_turner = partial(InTurner, folding, bits)
    place("turner_in", "io_turner_in", make_turner, shift=nets["shift_in"], **links, **nets)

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

    words_out = stream.Signature(band).create(path=("words_out",))
    links = {"unloaded": timing["unloaded"], "shift": nets["shift_out"], "words": words_out}
    place("turner_out", "io_turner_out", partial(OutTurner, folding), **links, **nets)
    links = {"given": words_out, "made": shell.words, "last": Signal(name="last_out")}
    place("gearbox_out", "io_gearbox_out", partial(Gearbox, folding.gears_out), **links)

    if design.count_corrected:
        make_tally = partial(RunningTally, len(graph.disagrees), len(shell.corrected))
        links = {
            "finished": shell.finished,
            "counting": timing["unloading"],
            "total": shell.corrected,
        }
        place("tally", "io_tally", make_tally, bits=Cat(graph.disagrees), **links)
