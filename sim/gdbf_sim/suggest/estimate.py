"""A core's LUTs from its sizes, for choosing among cores before any is synthesised.

The terms follow the blocks of the RTL, and their factors were fitted to syntheses with gdbf's own
mapping. The sum is usually within a fifth. What matters most is that a shallow RAM is built from
LUTs, so a core of 32 layers can be over three times as large as one of 64.
"""

import math
from typing import NamedTuple

from gdbf_hw.rtl.turns.nodes import state_bits
from gdbf_hw.synthesis.targets import find_target
from gdbf_model import Design
from gdbf_model.cores.folding import Folding, folding_of
from gdbf_model.cores.gearbox import GearPlan
from gdbf_model.integers import ceil_div
from gdbf_model.rules import PAPER
from gdbf_model.rules.layered.scores import LayeredCoreScores
from gdbf_model.rules.paper.scores import PaperCoreScores


class Luts(NamedTuple):
    """The LUTs of a core's nodes, which follow its parameters, and those of everything else."""

    nodes: float
    rest: float

    @property
    def total(self) -> float:
        return self.nodes + self.rest


class _LutRam(NamedTuple):
    """The cell of which a family builds RAM in LUTs."""

    words: int
    bits: int
    luts: int
    cost: int
    """What Yosys weighs the cell at, when it chooses between these and block RAM."""


_LUT_RAMS = {
    "ecp5": _LutRam(words=16, bits=4, luts=6, cost=4),
    "xc7": _LutRam(words=64, bits=3, luts=4, cost=8),
}
_BLOCK_RAM_COST = 128
_BLOCK_RAM_WIDTH = 36
_BLOCK_RAM_BITS = 18_000
_WIDE_LUT_SHARE = 0.75
"""The LUTs of six inputs that logic takes, for each of four."""

_CONTROL = 330
_QUEUE_CONTROL = 120
_QUEUE_BLOCK = 20
"""The multiplexer behind each block RAM of a queue."""
_DEEP_BANK = 128
_LARGE_BANKS_BITS = 12_000
_BANK_CONTROL = 24
"""The address counters of a bank, in both transposers together."""


def estimate_luts(design: Design, target: str) -> Luts:
    """Return about how many LUTs a design takes in an FPGA family."""
    nodes = design.code.n // design.fold
    logic = _CONTROL + _queue(design)
    memory = 0.0
    if design.core.takes_turns:
        folding = folding_of(design)
        logic += _turning_logic(design, folding)
        memory = _turning_memory(design, folding, target)
    else:
        buffers = 1 + design.widest_sample / 10 if design.buffered else 0.5
        logic += 0.65 * design.code.edges + buffers * nodes

    share = _WIDE_LUT_SHARE if find_target(target).lut_inputs > 4 else 1
    return Luts(nodes=share * nodes * _node(design), rest=share * logic + memory)


def _node(design: Design) -> float:
    """Return the LUTs of one node, with its share of the paper's search for the lowest energy."""
    weight = design.code.edges / design.code.n
    sample_bits = design.widest_sample
    if design.rule is PAPER:
        luts = 4 * weight + 4 * sample_bits
        return 1.4 * luts if design.core.takes_turns else luts

    luts = 3 * weight + 1.5 * sample_bits + 11
    if design.history > 0:
        luts += 3 * weight
    if design.post_weight > 0:
        is_halved = design.post_channel == 0.5
        luts += 0 if is_halved else 2 * sample_bits
        luts += 2 * sample_bits if len(design.post_bonus) > 1 else 0
    return luts if design.core.takes_turns else 0.78 * luts


def _queue(design: Design) -> float:
    if not design.queue:
        return 0
    blocks = queue_bits(design, design.queue) / _BLOCK_RAM_BITS
    return _QUEUE_CONTROL + _QUEUE_BLOCK * blocks + design.lanes * design.widest_sample


def queue_bits(design: Design, depth: int) -> int:
    """Return the bits of RAM in a queue of this depth."""
    return (depth + 1) * design.framing.length * design.widest_sample


def _turning_logic(design: Design, folding: Folding) -> float:
    """Return the LUTs of the rings, the gearboxes, the transposers and the stores."""
    code = design.code
    rings = code.m / 3 + 0.55 * code.edges / design.fold
    gearboxes = _gearbox(folding.gears_in) * design.widest_sample + _gearbox(folding.gears_out)
    rotations = (folding.group - 1).bit_length()
    word_bits = folding.group * folding.nodes * (design.widest_sample + 1)
    transposers = word_bits * rotations + _BANK_CONTROL * folding.group
    return rings + gearboxes + transposers + code.n / design.fold


def _gearbox(plan: GearPlan) -> float:
    """Return a gearbox's LUTs for each bit of an item. It shifts its items in steps of a grain."""
    shifts = math.log2(plan.capacity / plan.grain)
    return plan.lanes_out * (1 + shifts) + plan.capacity / 2


def _turning_memory(design: Design, folding: Folding, target: str) -> float:
    """Return the LUTs of the RAMs that are too small for block RAM."""
    nodes = design.code.n // design.fold
    sample_bits = design.widest_sample
    scores = PaperCoreScores(design) if design.rule is PAPER else LayeredCoreScores(design)
    word_bits = [sample_bits, state_bits(scores), sample_bits]
    if design.buffered:
        word_bits.append(1)
    words = sum(_ram(nodes * bits, design.fold, target) for bits in word_bits)
    return words + sum(_banks(folding, bits, target) for bits in (sample_bits, 1))


def _banks(folding: Folding, item_bits: int, target: str) -> float:
    """Return the LUTs of a transposer's RAMs. Deep and large ones ask for block RAM."""
    width = folding.nodes * item_bits
    depth = 2 * folding.fold
    if depth > _DEEP_BANK and folding.group * width * depth > _LARGE_BANKS_BITS:
        return 0
    return folding.group * _ram(width, depth, target)


def _ram(width: int, depth: int, target: str) -> float:
    """Return the LUTs of a RAM, which are none if it is block RAM."""
    cell = _LUT_RAMS.get(target)
    if cell is None:
        return 0
    rows = ceil_div(depth, cell.words)
    cells = rows * ceil_div(width, cell.bits)
    multiplexers = width * (rows - 1)
    blocks = ceil_div(width, _BLOCK_RAM_WIDTH)
    if cells * cell.cost + multiplexers / 2 >= blocks * _BLOCK_RAM_COST:
        return 0
    return cells * cell.luts + multiplexers
