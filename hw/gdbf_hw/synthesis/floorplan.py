"""Pinning the LUTs of the parity checks, spread out, before nextpnr places the rest.

A check's inputs come from all over the chip, so the shortest wires put every check in the middle,
and nextpnr's placers look no further than length. That spot then needs more wires than it has.
"""

from collections.abc import Mapping
from functools import cache
from math import sqrt
from typing import Any

import numpy as np

from gdbf_hw.parallel.layout import SIDE, node_places
from gdbf_hw.synthesis.harness import instance_of
from gdbf_hw.synthesis.targets import Device
from gdbf_model import Design
from gdbf_model.codes.matrix import Integers

VERSION = "floorplan 1"
"""Part of the key of a cached placement: change it with any change to the sites."""
_DENSITY = 0.55
"""How full of LUTs the core's part of the chip is, where the chip has room for that."""
_SLOTS = [f"SLICE{letter}.K{lut}" for lut in (0, 1) for letter in "ABCD"]


def pin_checks(design: Design, cells: Mapping[str, Any], device: Device) -> dict[str, str]:
    """A site on an ECP5 for each LUT of the checks, by name, given the flat netlist's cells."""
    tiles = np.array([(x, y) for x in device.columns for y in device.rows])
    low, high = tiles.min(axis=0), tiles.max(axis=0)
    luts = sum(cell["type"] == "LUT4" for cell in cells.values())
    extent = np.rint((high - low) * sqrt(min(luts / device.cells / _DENSITY, 1))).astype(np.int64)
    centre = (low + high) * SIDE // 2
    wishes = {
        name: centre + (place - SIDE // 2) * extent
        for name, place in _among_inputs(design, cells).items()
    }

    # From the middle outwards, each takes the nearest of the tiles that hold the fewest so far.
    sites, taken = {}, np.zeros(len(tiles), dtype=np.int64)
    for name in sorted(wishes, key=lambda name: (_squared(wishes[name] - centre), name)):
        free = np.flatnonzero(taken == taken.min())
        tile = free[_squared(tiles[free] * SIDE - wishes[name]).argmin()]
        sites[name] = f"X{tiles[tile, 0]}/Y{tiles[tile, 1]}/{_SLOTS[taken[tile]]}"
        taken[tile] += 1
    return sites


def _squared(offsets: Integers) -> Any:
    """Squared lengths, in floating point since they come near to 2^63."""
    return np.square(offsets.astype(np.float64)).sum(axis=-1)


def _among_inputs(design: Design, cells: Mapping[str, Any]) -> dict[str, Integers]:
    """For each LUT of a check, the middle of the nodes that feed it, on the layout's plane."""
    places = node_places(design, 4)
    drivers = {
        net: name
        for name, cell in cells.items()
        for port in ("Z", "Q")
        for net in cell["connections"].get(port, [])
    }

    @cache
    def nodes_behind(name: str) -> tuple[int, ...]:
        kind, _, number = instance_of(name).partition("_")
        if kind == "node":
            return (int(number),)
        inputs = (net for port in "ABCD" for net in cells[name]["connections"][port])
        return tuple(i for net in inputs if net in drivers for i in nodes_behind(drivers[net]))

    checks = (name for name in cells if instance_of(name).startswith("check_"))
    return {
        name: places[list(nodes_behind(name))].sum(axis=0) // len(nodes_behind(name))
        for name in checks
    }
