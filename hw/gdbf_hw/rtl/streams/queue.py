"""The queue in which frames wait for the nodes.

It is Amaranth's buffered FIFO, whose registered read port lets the tools put it in block RAM.
"""

from amaranth.hdl import Fragment
from amaranth.lib import data, fifo, stream
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.parts import Part


class Queue(Part):
    """Queue: a FIFO in RAM. A beat that finds it empty leaves two cycles later."""

    clocked = True
    has_reset = True

    def __init__(self, layout: data.StructLayout, depth: int) -> None:
        """Ports:
            arriving, leaving: streams of beats with this `layout`. Up to `depth` of them can wait.

        Latency: two clocks, when the queue is empty.
        """
        self._width = layout.size
        self._depth = depth
        beats = stream.Signature(layout)
        super().__init__({"arriving": In(beats), "leaving": Out(beats)})

    def elaborate(self, platform: object) -> Fragment:
        # A part is one Verilog module, so the FIFO is this part's body and not a submodule.
        store = fifo.SyncFIFOBuffered(width=self._width, depth=self._depth)
        body = Fragment.get(store, platform)
        body.add_statements(
            "comb",
            store.w_data.eq(self.arriving.payload),
            store.w_en.eq(self.arriving.valid),
            self.arriving.ready.eq(store.w_rdy),
            self.leaving.payload.eq(store.r_data),
            self.leaving.valid.eq(store.r_rdy),
            store.r_en.eq(self.leaving.ready),
        )
        return body
