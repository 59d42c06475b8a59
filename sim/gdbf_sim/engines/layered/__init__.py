"""The layered rule, whose frames are shared between two kernels with equal results.

Both kernels take a bit's score from the tables of `scores`, and each clock's margin and action from
the table of `clocks`. `sliced` decodes a frame in each bit of a vector, with the kernels of
`syndrome`, `controls` and `passes`. `serial` decodes one frame at a time, with that of `frame`.
"""

from functools import partial

from gdbf_model.design.views import Algorithm
from gdbf_sim.engines.jit import Record
from gdbf_sim.engines.layered import serial
from gdbf_sim.engines.layered.rule import PassRule
from gdbf_sim.engines.layered.sliced import PassDecoder
from gdbf_sim.engines.sharing import decode_shared
from gdbf_sim.engines.sources import Numbers, Source


def decode(design: Algorithm, source: Source, frames: Numbers, results: Record, limit: int) -> None:
    """Decode the numbered frames into `results` as the core does, in at most `limit` passes."""
    rule = PassRule.of(design, limit)
    decode_serially = partial(serial.decode, rule)
    decode_shared(decode_serially, partial(PassDecoder, rule), source, frames, results)
