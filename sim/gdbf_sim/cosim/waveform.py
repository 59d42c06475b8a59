"""A waveform of the ports, the model's beside the core's, for the cycles before a mismatch."""

import io
from collections.abc import Sequence
from typing import NamedTuple, Protocol

from vcd import VCDWriter

HISTORY = 4096
"""Cycles kept."""


class Ports(Protocol):
    """The ports of a block, but `clk`."""

    @property
    def widths(self) -> dict[str, int]: ...
    @property
    def inputs(self) -> tuple[str, ...]: ...
    @property
    def outputs(self) -> tuple[str, ...]: ...


class Moment(NamedTuple):
    cycle: int
    inputs: tuple[int, ...]
    expected: list[str]
    actual: list[str]


def port_waveform(history: Sequence[Moment], streams: Ports) -> str:
    """VCD text in which cycle c lasts from 10 c to 10 (c + 1) ns."""
    text = io.StringIO()
    with VCDWriter(text, timescale="1 ns", date="", init_timestamp=10 * history[0].cycle) as vcd:
        clock = vcd.register_var("inputs", "clk", "wire", 1)
        scopes = {"inputs": streams.inputs, "model": streams.outputs, "core": streams.outputs}
        variables = [
            vcd.register_var(scope, name, "wire", streams.widths[name])
            for scope, names in scopes.items()
            for name in names
        ]
        for cycle, inputs, expected, actual in history:
            vcd.change(clock, 10 * cycle, 1)
            values: list[int | str] = [*inputs, *expected, *(bits.lower() for bits in actual)]
            for variable, value in zip(variables, values, strict=True):
                vcd.change(variable, 10 * cycle, value)
            vcd.change(clock, 10 * cycle + 5, 0)
        vcd.flush(10 * history[-1].cycle + 10)
    return text.getvalue()
