"""A self-checking Verilog bench for any block between AXI4-Streams, and its two vector files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate

from gdbf_hw.bundle.rendering import instantiation, render
from gdbf_model.integers import ceil_div

Beats = Sequence[Mapping[str, int]]
"""The value of each port that carries data, in each beat of a frame."""

_LONGEST_TIME_OUT = 2**31 - 2
"""The bench counts its cycles in a Verilog integer, which must be able to pass the time-out."""


@dataclass(frozen=True)
class Vector:
    """One frame of a bench. `title` and `outcome` are its comments in the two vector files."""

    title: str
    given: Mapping[str, Beats]
    """The beats that go in, by the name of their stream."""
    outcome: str
    expected: Beats


@dataclass(frozen=True)
class _BenchSource:
    """What the bench's template needs to know of one input stream."""

    bus: str
    ports: list[str]
    bits: int
    ends: list[int]
    """The number of beats up to the end of each frame."""
    first: int
    """The place of the stream's first beat in the file of inputs."""


def bench_files(
    top: str,
    widths: Mapping[str, int],
    vectors: Sequence[Vector],
    *,
    frame_cycles: int,
    tlast: str,
    most_inside: int = 0,
) -> dict[str, str]:
    """Return the bench of the module `top` and its vectors, by file name.

    `widths` has every port but `clk`. No frame takes more than `frame_cycles`. If `most_inside` is
    not 0, the bench never has more frames than that in the block. Where `tlast` ends transfers,
    each transfer has two frames.
    """
    input_lines = []
    sources = []
    input_beats = 0
    for bus in vectors[0].given:
        frames = [vector.given[bus] for vector in vectors]
        input_lines += _hex_lines([vector.title for vector in vectors], frames, widths)
        ports = _ports_of(frames)
        ends = list(accumulate(len(frame) for frame in frames))
        sources.append(_BenchSource(bus, ports, _bits(ports, widths), ends, first=input_beats))
        input_beats += ends[-1]

    expected = [vector.expected for vector in vectors]
    output_lines = _hex_lines([vector.outcome for vector in vectors], expected, widths)
    checked = _ports_of(expected)

    bench = render(
        "bench.v",
        name=top,
        widths=widths,
        sources=sources,
        lines=input_beats,
        checked=checked,
        checked_bits=_bits(checked, widths),
        beats=len(expected[0]),
        frames=len(vectors),
        time_out=min(len(vectors) * frame_cycles, _LONGEST_TIME_OUT),
        transfer=2 if tlast == "transfer" else 1,
        most_inside=most_inside,
        instance=instantiation(top, "block", ["clk", *widths]),
    )
    return {
        f"{top}_tb.v": bench,
        f"{top}_in.hex": "\n".join(input_lines) + "\n",
        f"{top}_out.hex": "\n".join(output_lines) + "\n",
    }


def _ports_of(frames: Sequence[Beats]) -> list[str]:
    first_beat = frames[0][0]
    return list(first_beat)


def _bits(ports: Sequence[str], widths: Mapping[str, int]) -> int:
    return sum(widths[port] for port in ports)


def _hex_lines(
    comments: Sequence[str], frames: Sequence[Beats], widths: Mapping[str, int]
) -> list[str]:
    """Return one stream's lines for `$readmemh`. A line is a beat, with its first port highest."""
    ports = _ports_of(frames)
    digits = ceil_div(_bits(ports, widths), 4)
    word = ports[0] if len(ports) == 1 else "{" + ", ".join(ports) + "}"

    lines = [f"// gdbf vectors, format 1: one {word} a line"]
    for index, (comment, beats) in enumerate(zip(comments, frames, strict=True)):
        lines.append(f"// frame {index}: {comment}")
        for beat in beats:
            value = 0
            for port in ports:
                value = (value << widths[port]) | beat[port]
            lines.append(f"{value:0{digits}x}")
    return lines
