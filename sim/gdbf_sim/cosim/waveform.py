"""A waveform of the ports, the model's beside the core's, for the cycles before a mismatch."""

import io
from collections.abc import Sequence
from typing import NamedTuple, Protocol

from vcd import VCDWriter

HISTORY = 4096
"""The cycles that are kept."""
_CYCLE_NS = 10


class Ports(Protocol):
    """The ports of a block, but `clk`."""

    @property
    def widths(self) -> dict[str, int]: ...
    @property
    def inputs(self) -> tuple[str, ...]: ...
    @property
    def outputs(self) -> tuple[str, ...]: ...


class Moment(NamedTuple):
    """The ports in one cycle. The outputs are binary text, in which X and Z show."""

    cycle: int
    inputs: tuple[int, ...]
    expected: list[str]
    actual: list[str]


def port_waveform(history: Sequence[Moment], ports: Ports) -> str:
    """Return VCD text in which cycle c lasts from 10 c to 10 (c + 1) ns."""
    text = io.StringIO()
    start = _CYCLE_NS * history[0].cycle
    with VCDWriter(text, timescale="1 ns", date="", init_timestamp=start) as vcd:
        clock = vcd.register_var("inputs", "clk", "wire", 1)
        scopes = {"inputs": ports.inputs, "model": ports.outputs, "core": ports.outputs}
        variables = [
            vcd.register_var(scope, name, "wire", ports.widths[name])
            for scope, names in scopes.items()
            for name in names
        ]
        for cycle, inputs, expected, actual in history:
            edge = _CYCLE_NS * cycle
            vcd.change(clock, edge, 1)
            values: list[int | str] = [*inputs, *expected, *(bits.lower() for bits in actual)]
            for variable, value in zip(variables, values, strict=True):
                vcd.change(variable, edge, value)
            vcd.change(clock, edge + _CYCLE_NS // 2, 0)
        vcd.flush(_CYCLE_NS * (history[-1].cycle + 1))
    return text.getvalue()
