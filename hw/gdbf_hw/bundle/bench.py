"""A self-checking Verilog bench for any block between AXI4-Streams, and its two vector files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate

from gdbf_hw.bundle.rendering import instantiation, render

Beats = Sequence[Mapping[str, int]]
"""For each beat, the value of each port that carries data."""


@dataclass(frozen=True)
class Vector:
    """One frame: the beats `given` on each input stream, by its name, and those `expected`."""

    title: str
    given: Mapping[str, Beats]
    outcome: str
    expected: Beats


def bench_files(
    top: str,
    widths: Mapping[str, int],
    vectors: Sequence[Vector],
    cycles: int,
    tlast: str,
    most_inside: int = 0,
) -> dict[str, str]:
    """The bench of the module `top`, by file name. `widths` has every port but `clk`.

    No frame takes more than `cycles`. With `most_inside`, a frame waits until it is one of no more.
    Where `tlast` ends transfers, each has two frames.
    """
    lines_in, sources = [], []
    first = 0
    for bus, beats in vectors[0].given.items():
        frames = [(vector.title, vector.given[bus]) for vector in vectors]
        lines_in += _hex_lines(frames, widths)
        ports = list(beats[0])
        bits = sum(widths[port] for port in ports)
        ends = list(accumulate(len(frame) for _, frame in frames))
        sources.append({"bus": bus, "ports": ports, "bits": bits, "ends": ends, "first": first})
        first += ends[-1]
    lines_out = _hex_lines([(vector.outcome, vector.expected) for vector in vectors], widths)
    bench = render(
        "bench.v",
        name=top,
        widths=widths,
        sources=sources,
        lines=first,
        checked=list(vectors[0].expected[0]),
        checked_bits=sum(widths[port] for port in vectors[0].expected[0]),
        beats=len(vectors[0].expected),
        frames=len(vectors),
        time_out=min(len(vectors) * cycles, 2**31 - 2),
        transfer=2 if tlast == "transfer" else 1,
        most_inside=most_inside,
        instance=instantiation(top, "block", ["clk", *widths]),
    )
    return {
        f"{top}_tb.v": bench,
        f"{top}_in.hex": "\n".join(lines_in) + "\n",
        f"{top}_out.hex": "\n".join(lines_out) + "\n",
    }


def _hex_lines(frames: Sequence[tuple[str, Beats]], widths: Mapping[str, int]) -> list[str]:
    ports = list(frames[0][1][0])
    digits = -(-sum(widths[port] for port in ports) // 4)
    word = ports[0] if len(ports) == 1 else "{" + ", ".join(ports) + "}"
    lines = [f"// gdbf vectors, format 1: one {word} a line"]
    for index, (title, beats) in enumerate(frames):
        lines.append(f"// frame {index}: {title}")
        for beat in beats:
            value = 0
            for port in ports:
                value = value << widths[port] | beat[port]
            lines.append(f"{value:0{digits}x}")
    return lines
