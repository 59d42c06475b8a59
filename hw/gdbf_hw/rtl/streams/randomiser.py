"""Adding a link's pseudo-random sequence to a stream of frames, which also removes it.

The state of the LFSR is the next few bits of the sequence, and every later bit is a fixed sum of
those. So a whole beat of the sequence, and the state that follows it, come from XOR gates on the
state. A soft sample is negated by inverting all its bits.
"""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.logic import named, split
from gdbf_hw.rtl.parts import Part
from gdbf_model.codes.randomisers import RANDOMISERS
from gdbf_model.design.framing import Framing


class StreamRandomiser(Part):
    """Randomiser: `made` is the beat `given`, with an item inverted wherever the sequence has a 1.

    The LFSR moves on by a beat with each `advance`, and returns to its seed after a frame's `last`.
    Lanes beyond the end of the frame pass unchanged.
    """

    clocked = True
    has_reset = True

    def __init__(self, framing: Framing, lanes: int, item_bits: int = 1) -> None:
        """Ports:
            advance: high as a beat passes.
            last: high if that beat is the last of its frame.
            given, made: the beat before and after, with `item_bits` for each lane.

        Latency: none.
        """
        self._lfsr = RANDOMISERS[framing.randomiser]
        self._length = framing.length
        self._lanes = lanes
        self._item_bits = item_bits
        width = lanes * item_bits
        super().__init__({"advance": In(1), "last": In(1), "given": In(width), "made": Out(width)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        lanes = self._lanes
        sequence = self._sequence(m)

        lanes_of_last_beat = (self._length - 1) % lanes + 1
        inversions = list(sequence[:lanes_of_last_beat])
        inversions += [bit & ~self.last for bit in sequence[lanes_of_last_beat:lanes]]
        items = zip(split(self.given, self._item_bits), inversions, strict=True)
        m.d.comb += self.made.eq(Cat(item ^ bit.replicate(len(item)) for item, bit in items))
        return m

    def _sequence(self, m: Module) -> Value:
        """Run the LFSR. Return the sequence for this beat's lanes, and above it the next state."""
        lfsr = self._lfsr
        has_several_beats = self._length > self._lanes
        if has_several_beats:
            state = Signal(lfsr.degree, init=lfsr.seed, name="lfsr")
        else:
            state = Const(lfsr.seed, lfsr.degree)

        # Each bit of the sequence is a sum of state bits, which a mask marks.
        state_masks = [1 << i for i in range(lfsr.degree)]
        sums = []
        for mask in lfsr.continued(state_masks, self._lanes + lfsr.degree):
            marked = [bit for i, bit in enumerate(state) if (mask >> i) & 1]
            sums.append(Cat(marked).xor())
        sequence = named(m, "sequence", Cat(sums))

        if has_several_beats:
            with m.If(self.advance):
                m.d.sync += state.eq(Mux(self.last, lfsr.seed, sequence[self._lanes :]))
        return sequence
