"""Every key of a design, declared once, in groups.

Validation, files, the manual's tables, sweeps and the random designs all follow from these lines.
"""

from dataclasses import dataclass

from gdbf_model.codes.matrix import Code
from gdbf_model.codes.randomisers import RANDOMISERS
from gdbf_model.design.declaration import key, keys_of
from gdbf_model.design.kinds import (
    BitSet,
    ByWeight,
    Choice,
    Name,
    Number,
    Steps,
    Switch,
    Table,
    Terms,
    Whole,
)
from gdbf_model.design.modes import ModeName, Modes, ModeTable

MAX_ENERGY = 64.0
MAX_MOMENTUM_LENGTH = 64
MAX_READ_OFFSET = 4.0
LFSR_BITS = 32
CHANNELS = ("bsc", "awgn", "flash")


@dataclass(frozen=True, kw_only=True)
class FrameKeys:
    """The frame: which bits are sent, and which come out."""

    code: Code
    shortened: tuple[int, ...] = key(BitSet(), "Information bits that are 0 and are not sent", ())
    trailing_zeros: int = key(
        Whole(0, 65_536), "Zeros sent after the word, which the decoder ignores", 0, tries=(1, 2, 9)
    )
    encoding: str = key(
        Choice("earliest", "latest", "circulant"),
        "Where the [encoder](encoder.md#encodings) puts the information",
        "earliest",
    )
    output: str = key(
        Choice("codeword", "information"),
        "Whether the whole frame comes out, or its information alone. Errors are counted in that",
        "codeword",
    )
    randomiser: str = key(
        Choice("none", *RANDOMISERS),
        "The [sequence](ports.md#the-randomiser) that is added to each frame",
        "none",
    )


@dataclass(frozen=True, kw_only=True)
class RuleKeys:
    """The rule: what is computed. The [rules](../explanation/rules.md) define each."""

    channel: str = key(
        Choice(*CHANNELS),
        "Hard bits in, soft samples, or several [reads of a flash page](../how-to/flash-page.md)",
        "bsc",
        in_format_1=True,
        tries=("bsc", "awgn"),
    )
    alpha: float = key(
        Number(MAX_ENERGY, positive=True),
        "α, the weight of the channel",
        tries=(0.1, 0.5, 1.0, 1.0, 1.5, 1.8, 2.0, 4.5, 20.0),
    )
    delta: float = key(
        Number(MAX_ENERGY),
        "δ: the bits within δ of the lowest energy flip",
        tries=(0.0, 0.0, 0.0, 0.3, 1.0, 1.1, 2.0, 5.0, 64.0),
    )
    flip_probability: float = key(
        Number(1, positive=True, at_zero=" (or no bit ever flips)"),
        "p, the chance that a chosen bit flips. With 1 there is no randomness",
        tries=(1.0, 1.0, 0.9, 0.9, 0.8, 0.5, 0.01, 0.999),
    )
    momentum: tuple[float, ...] = key(
        Terms(MAX_ENERGY, MAX_MOMENTUM_LENGTH),
        "ρ, the energy of a bit in each iteration after its flip",
    )
    max_iterations: int = key(
        Whole(1, 1_000_000),
        "The most iterations that a frame may take",
        300,
        in_format_1=True,
        tries=(1, 2, 7, 16, 31, 32, 40, 63, 100),
    )
    sample_bits: int = key(
        Whole(2, 12),
        "The width of a soft sample",
        5,
        in_format_1=True,
        tries=(2, 3, 4, 5, 6, 8, 12),
    )
    energy_scale: int = key(
        Whole(1, 256), "Integer steps in one unit of energy", tries=(1, 2, 2, 3, 4, 4, 5, 8, 100)
    )
    probability_bits: int = key(
        Whole(1, 16), "The resolution of p", 8, in_format_1=True, tries=(1, 3, 4, 8, 11, 16)
    )
    random_bits: int = key(
        Whole(1, 65_536),
        "Flip enables that the nodes share. More than N act as N",
        tries=(1, 2, 7, 31, 127),
    )
    random_after: int = key(
        Whole(0, 1_000_000),
        "Iterations that run without randomness first",
        0,
        in_format_1=True,
        tries=(0, 0, 0, 1, 5, 31),
    )
    seed: int = key(
        Whole(1, 2**LFSR_BITS - 1, at_zero="is dead: an LFSR never leaves the all-zero state"),
        "The seed of the LFSR",
        198,  # Its enable bits keep close to p = 0.8 and 0.9 from the first iteration.
        in_format_1=True,
        tries=(1, 198, 0x6DBF, 0x9E3779B9, 2**LFSR_BITS - 1),
    )
    votes: Table = key(
        ByWeight(0, MAX_ENERGY, neutral=1),
        "For irregular codes, the worth of a check, such as `{2 = 1.5, 12 = 0.5}`",
        (),
        tries=(0.0, 0.5, 0.75, 1.0, 1.5, 3.0),
    )
    offsets: Table = key(
        ByWeight(-MAX_ENERGY, MAX_ENERGY, neutral=0),
        "For irregular codes, a constant in the energy",
        (),
        tries=(-2.0, -0.5, 0.0, 0.3, 1.0),
    )
    levels: tuple[float, ...] = key(
        Steps(MAX_ENERGY, 16),
        "The weight of each magnitude of a soft sample, and the last for all larger ones. "
        "With none they follow from α",
        (),
    )
    read_offsets: tuple[float, ...] = key(
        Steps(MAX_READ_OFFSET, 7, positive=True),
        "A flash page is read at 0 and this far to either side, where a cell holds +1 or -1",
        (0.3,),
    )


@dataclass(frozen=True, kw_only=True)
class LayeredKeys:
    """The layered rule: its [schedule](../explanation/rules.md#the-schedule), in energy units."""

    layers: int = key(
        Whole(0, 2**20),
        "Slices in a pass, a divisor of Z. With 0 the rule is the paper's, and ignores these keys",
        0,
    )
    thresholds: tuple[float, ...] = key(
        Terms(MAX_ENERGY, 64, signed=True),
        "A bit flips if its energy is at most this: one for each pass, and the last for all later "
        "ones. With none, they follow the column weight",
        (),
    )
    noise: float = key(
        Number(MAX_ENERGY),
        "The scale of the logistic noise on the threshold, from pass `random_after` on",
        0.2,
        tries=(0.0, 0.1, 1.0, 3.0),
    )
    escape_after: int = key(
        Whole(0, 1_000_000), "The first pass with escapes", 24, tries=(0, 0, 1, 3)
    )
    escape_probability: float = key(
        Number(1), "The share of clocks that are escapes", 0.1, tries=(0.0, 0.3, 0.5, 1.0)
    )
    escape_bonus: float = key(
        Number(MAX_ENERGY),
        "The most that an escape adds to the threshold",
        1.5,
        tries=(0.0, 0.5, 4.0, 64.0),
    )
    restart_every: int = key(
        Whole(0, 1_000_000),
        "The passes of an attempt, of which the last flips each bit back. With 0, one attempt",
        250,
        tries=(0, 1, 2, 3, 4, 7),
    )
    restart_bonus: float = key(
        Number(MAX_ENERGY),
        "What `escape_bonus` grows by for all attempts after the first",
        0.0,
        tries=(0.0, 0.5, 2.0, 64.0),
    )


MODE_KEYS = {
    name: declared
    for name, declared in keys_of(RuleKeys, LayeredKeys).items()
    if name not in ("layers", "random_bits")
}
"""Those that a mode may set."""


@dataclass(frozen=True, kw_only=True)
class StreamKeys:
    """The streams: how frames travel through the [ports](ports.md) of both cores."""

    lanes: int = key(Whole(1), "Items in a beat")
    bit_order: str = key(
        Choice("lsb", "msb"), "Where in its byte the first of eight one-bit items is", "lsb"
    )
    tlast: str = key(
        Choice("frame", "transfer"),
        "Whether `tlast` ends every frame, or a [transfer](ports.md#framing-errors) of many",
        "frame",
    )


@dataclass(frozen=True, kw_only=True)
class PortKeys:
    """The decoder's ports: the buffers, the status and [further ports](ports.md#optional-ports)."""

    buffered: bool = key(Switch(), "Load and unload while decoding", False, in_format_1=True)
    queue: int = key(Whole(0, 4096), "Frames that may wait in RAM", 0, tries=(1, 1, 2, 5))
    give_way: bool = key(
        Switch(),
        "Whether a full queue cuts short the frame being decoded, or else stalls the source",
        True,
    )
    byte_samples: bool = key(Switch(), "Soft samples are bytes, which the core saturates", False)
    id_bits: int = key(
        Whole(0, 64), "The width of an ID that goes through with each frame", 0, tries=(1, 4, 13)
    )
    limit_input: bool = key(Switch(), "Each frame brings its own iteration limit", False)
    syndrome_input: bool = key(Switch(), "Each frame brings a syndrome to decode towards", False)
    count_corrected: bool = key(Switch(), "The status counts the bits that were corrected", False)
    status_trailer: bool = key(Switch(), "The status also follows the bits in `tdata`", False)


@dataclass(frozen=True, kw_only=True)
class BuildKeys:
    """The build: the shape of the logic."""

    name: str = key(Name(), "The top module, and the prefix of every other module")
    fold: int = key(
        Whole(1, 2**20),
        "Clocks in a pass of the folded core, a divisor of Z. With 1 it is parallel",
        1,
    )
    fabric: str = key(
        Choice("auto", "lut6", "lut6-shared", "lut4"),
        "The [shape](../explanation/cores.md#fabrics) of a parallel core. "
        "`auto` follows `--target`, and is otherwise `lut6`",
        "auto",
        in_format_1=True,
    )
    fast_search: bool = key(
        Switch(),
        "A parallel core finds the lowest energy in one round, for a faster clock and more LUTs",
        False,
    )


_OTHER_KEYS = keys_of(FrameKeys, RuleKeys, LayeredKeys, StreamKeys, PortKeys, BuildKeys)


@dataclass(frozen=True, kw_only=True)
class ModeKeys:
    """The modes: which [sets of parameters](designs.md#modes) a core holds, and which is used."""

    modes: ModeTable = key(
        Modes(MODE_KEYS, ("code", "mode", *_OTHER_KEYS)),
        "What each mode changes: any keys of the two rules but `layers` and `random_bits`. "
        "`s_axis_tuser` counts the modes from 0, in this order",
        (),
    )
    mode: str = key(
        ModeName(), "The mode in which commands and functions decode. With none, the first", ""
    )


GROUPS = (FrameKeys, RuleKeys, LayeredKeys, ModeKeys, StreamKeys, PortKeys, BuildKeys)
