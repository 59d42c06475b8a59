"""The keys that every design has, in groups. Each rule declares its own keys in its folder.

A key is declared once. Validation, files, the manual's tables, sweeps and the random designs all
follow from its declaration.
"""

from dataclasses import dataclass

from gdbf_model.channels import CHANNELS
from gdbf_model.codes.matrix import Code
from gdbf_model.codes.randomisers import RANDOMISERS
from gdbf_model.keys.declaration import key
from gdbf_model.keys.kinds import (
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

MAX_ENERGY = 64.0
MAX_MOMENTUM_LENGTH = 64
MAX_READ_OFFSET = 4.0
MAX_SEED = 2**32 - 1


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
    """Both rules: the channel, and the [energy](../explanation/rules.md#the-energy) of a bit."""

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
    random_after: int = key(
        Whole(0, 1_000_000),
        "Iterations that run without randomness first",
        0,
        in_format_1=True,
        tries=(0, 0, 0, 1, 5, 31),
    )
    seed: int = key(
        Whole(1, MAX_SEED, at_zero="is dead: an LFSR never leaves the all-zero state"),
        "The seed of the LFSR",
        198,  # Its enable bits keep close to p = 0.8 and 0.9 from the first iteration.
        in_format_1=True,
        tries=(1, 198, 0x6DBF, 0x9E3779B9, MAX_SEED),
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
        "The [shape](../explanation/cores.md#fabrics) of a parallel or flooding core. "
        "`auto` follows `--target`, and is otherwise `lut6`",
        "auto",
        in_format_1=True,
    )
    fast_search: bool = key(
        Switch(),
        "A parallel core finds the lowest energy in one round, for a faster clock and more LUTs",
        False,
    )
