"""What synthesis made of a core, and the file that stores it."""

import json
import os
from dataclasses import asdict, astuple, dataclass, field
from pathlib import Path
from typing import Any

from gdbf_hw.synthesis.reports import CriticalPath
from gdbf_hw.synthesis.routing import Routing
from gdbf_hw.synthesis.script import MAPPINGS
from gdbf_hw.synthesis.targets import Area, find_target, total_area
from gdbf_model import GdbfError
from gdbf_model.files.records import read_record
from gdbf_model.files.storage import write_file

FORMAT = 1
KIND = "gdbf synthesis"

_NULL = type(None)
_Types = dict[str, list[Any]]
"""The types that the value of each key may have."""
_OF_A_SYNTHESIS: _Types = {
    "target": [str],
    "fabric": [str],
    "mapping": [str],
    "yosys": [str],
    "logic_cells": [int, _NULL],
    "verilog_digest": [str],
    "settings": [dict],
    "encoder": [bool],
    "seed": [int, _NULL],
    "system_tools": [bool],
}
_OF_A_ROUTING: _Types = {
    "device": [str],
    "router": [str],
    "fits": [bool, _NULL],
    "problem": [str, _NULL],
    "fmax_mhz": [float, int, _NULL],
    "speed": [int, _NULL],
}
_OF_A_PATH: _Types = {"logic_ns": [float, int], "wire_ns": [float, int], "cells": [list]}
_MOST_MHZ = 1e5


@dataclass(frozen=True)
class Synthesis:
    """The area of a core by block, and its `routing` if that was asked for."""

    target: str
    fabric: str
    mapping: str
    yosys: str
    blocks: dict[str, Area]
    routing: Routing | None
    logic_cells: int | None = None
    """The cells that are filled in an iCE40, where a flip-flop or a carry may take one alone."""
    verilog_digest: str = ""
    """A digest of the logic that was mapped. Comments and the design's name do not change it."""
    settings: dict[str, Any] = field(default_factory=dict, compare=False, repr=False)
    """The design's keys, with the matrix's digest as `code`."""
    encoder: bool = False
    seed: int | None = None
    """The placer's seed, if the core was routed."""
    system_tools: bool = False

    @property
    def total(self) -> Area:
        return total_area(self.blocks.values())

    @property
    def luts(self) -> int:
        return self.total.luts

    @property
    def flip_flops(self) -> int:
        return self.total.flip_flops

    @property
    def block_rams(self) -> int:
        return self.total.block_rams

    @property
    def fmax_mhz(self) -> float | None:
        return self.routing.fmax_mhz if self.routing else None

    def as_dict(self) -> dict[str, Any]:
        """Return all the figures as plain JSON values."""
        totals = {**asdict(self.total), "fmax_mhz": self.fmax_mhz}
        return {"kind": KIND, "format": FORMAT, **totals, **asdict(self)}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the figures to a JSON file, which `load_synthesis` and `generate` read."""
        write_file(Path(path), json.dumps(self.as_dict(), indent=1) + "\n")


def load_synthesis(path: str | os.PathLike[str]) -> Synthesis:
    """Read the JSON file that `gdbf synth` wrote or printed."""
    stored = read_record(Path(path), "synthesis", FORMAT, "synth")
    try:
        return _from_json(stored)
    except (ValueError, GdbfError) as error:
        raise GdbfError(f"{path}: damaged synthesis: {error}") from None


def _from_json(stored: dict[str, Any]) -> Synthesis:
    """Read what `Synthesis.as_dict` returned. A ValueError says what is wrong with it."""
    values = _typed(stored, _OF_A_SYNTHESIS)
    target = find_target(values["target"])
    if values["mapping"] not in MAPPINGS:
        raise ValueError("mapping must be lean or stock")

    routing = None if stored.get("routing") is None else _routing(stored["routing"])
    if routing and routing.device not in target.devices:
        raise ValueError(f"routing: device must be one of {values['target']}")
    return Synthesis(**values, blocks=_blocks(stored.get("blocks")), routing=routing)


def _typed(stored: Any, types: _Types) -> dict[str, Any]:
    """Return the values of these keys, each of which must have one of its `types`."""
    for key, allowed in types.items():
        if not isinstance(stored, dict) or key not in stored or type(stored[key]) not in allowed:
            raise ValueError(f"{key} is missing or has the wrong type")
    return {key: stored[key] for key in types}


def _blocks(stored: Any) -> dict[str, Area]:
    try:
        blocks = {name: Area(**counts) for name, counts in stored.items()}
    except (AttributeError, TypeError):
        raise ValueError("blocks must hold the area of each block") from None
    counts = [count for area in blocks.values() for count in astuple(area)]
    if not counts or not all(type(count) is int and count >= 0 for count in counts):
        raise ValueError("blocks must hold whole numbers of at least 0")
    return blocks


def _routing(stored: Any) -> Routing:
    values = _typed(stored, _OF_A_ROUTING)
    if not values["problem"] and not 0 < (values["fmax_mhz"] or 0) < _MOST_MHZ:
        raise ValueError("a routing must have fmax_mhz or a problem")
    path = None
    if stored.get("critical_path") is not None:
        of_path = _typed(stored["critical_path"], _OF_A_PATH)
        path = CriticalPath(of_path["logic_ns"], of_path["wire_ns"], tuple(of_path["cells"]))
    return Routing(**values, critical_path=path)
