"""Pinning the LUTs of the parity checks, spread out, before nextpnr places the rest.

A check's inputs come from all over the chip, so the shortest wires put every check in the middle,
and nextpnr's placers look no further than length. That spot then needs more wires than it has.
"""

from math import sqrt
from typing import Any

import numpy as np

from gdbf_hw.rtl.parallel.layout import SIDE, check_members, nearby_order, node_places
from gdbf_hw.rtl.parallel.levels import score_levels
from gdbf_hw.rtl.scoring import Scoring
from gdbf_hw.synthesis.targets import Device
from gdbf_model import Design
from gdbf_model.codes.matrix import Integers

_DENSITY = 0.55
"""How full of LUTs the core's part of the chip is, where the chip has room for that."""
_SLOTS = [f"SLICE{letter}.K{lut}" for lut in (0, 1) for letter in "ABCD"]


def expected_luts(design: Design) -> int:
    """A parallel core's LUT4, without running Yosys. It is fitted to the presets."""
    scoring, code = Scoring(design.replace(fabric="lut4")), design.code
    node = 5 * sum(digit.width for digit in scoring.digits) - 6 + scoring.soft * scoring.sample_bits
    if design.fast_search:
        node = 2 * len(score_levels(scoring))
    return max(node, 4) * len(design.framing.sent) + code.edges * 11 // 6


def floorplan_commands(design: Design, device: Device) -> list[str]:
    """Yosys commands that swap each check of the mapped core for as many LUTs with fixed sites."""
    modules, commands = {}, []
    for j, sites in pin_checks(design, device).items():
        module = f"{design.name}_check_w{_weight(design, j)}"
        modules[module] = _pinned_check(module, _weight(design, j), not design.buffered)
        settings = " ".join(f'-set SITE_{k} "{site}"' for k, site in enumerate(sites))
        commands.append(f"setparam {settings} {design.name}/check_{j}")
    lines = [line for text in modules.values() for line in text]
    return ["read_verilog -overwrite <<END", *lines, "END", *commands]


def pin_checks(design: Design, device: Device) -> dict[int, list[str]]:
    """By check, a site on an ECP5 for each of its LUTs."""
    tiles = np.array([(x, y) for x in device.columns for y in device.rows])
    low, high = tiles.min(axis=0), tiles.max(axis=0)
    share = min(expected_luts(design) / device.cells / _DENSITY, 1)
    extent = np.rint((high - low) * sqrt(share)).astype(np.int64)
    centre = (low + high) * SIDE // 2
    wishes = {
        lut: centre + (place - SIDE // 2) * extent for lut, place in _among_inputs(design).items()
    }

    # From the middle outwards, each takes the nearest of the tiles that hold the fewest so far.
    sites, taken = {}, np.zeros(len(tiles), dtype=np.int64)
    for lut in sorted(wishes, key=lambda lut: (_squared(wishes[lut] - centre), lut)):
        free = np.flatnonzero(taken == taken.min())
        tile = free[_squared(tiles[free] * SIDE - wishes[lut]).argmin()]
        sites[lut] = f"X{tiles[tile, 0]}/Y{tiles[tile, 1]}/{_SLOTS[taken[tile]]}"
        taken[tile] += 1
    by_check: dict[int, list[str]] = {}
    for j, k in wishes:
        by_check.setdefault(j, []).append(sites[j, k])
    return by_check


def _squared(offsets: Integers) -> Any:
    """Squared lengths, in floating point since they come near to 2^63."""
    return np.square(offsets.astype(np.float64)).sum(axis=-1)


def _weight(design: Design, j: int) -> int:
    live = ~np.isin(design.code.checks[j], design.shortened)
    return int(live.sum()) + design.syndrome_input


def _parity_luts(weight: int) -> list[list[int]]:
    """The inputs of each LUT of a check: its bits are 0 to weight - 1, and LUT k is weight + k."""
    luts: list[list[int]] = []
    terms = list(range(weight))
    while len(terms) > 1:
        arity = min(4, len(terms))
        whole, first = len(terms) // arity, weight + len(luts)
        luts += [terms[i * arity : (i + 1) * arity] for i in range(whole)]
        terms = [*range(first, first + whole), *terms[whole * arity :]]
    return luts


def _among_inputs(design: Design) -> dict[tuple[int, int], Integers]:
    """For LUT k of check j, the middle of the nodes that feed it, on the layout's plane."""
    places, middles = node_places(design, 4), {}
    for j, members in enumerate(check_members(design, nearby_order(design, 4))):
        # A target syndrome's bit comes last, and has no place of its own.
        behind = [[bit] for bit in members] + [members[-1:]] * design.syndrome_input
        for k, inputs in enumerate(_parity_luts(len(behind))):
            behind.append([bit for net in inputs for bit in behind[net]])
            middles[j, k] = places[behind[-1]].sum(axis=0) // len(behind[-1])
    return middles


def _pinned_check(module: str, weight: int, isolated: bool) -> list[str]:
    luts = _parity_luts(weight)
    decoding = "input decoding, " * isolated
    lines = [
        f"module {module}(input [{weight - 1}:0] bits, {decoding}output unsatisfied);",
        *(f'  parameter SITE_{k} = "";' for k in range(len(luts))),
        f"  wire [{weight + len(luts) - 1}:0] net;",
        f"  assign net[{weight - 1}:0] = bits, unsatisfied = net[{weight + len(luts) - 1}];",
    ]
    for k, inputs in enumerate(luts):
        # The unused inputs are the first ones, as Yosys leaves them, since D is the fastest.
        spare = 4 - len(inputs)
        nets = ["1'b0"] * spare + [f"net[{net}]" for net in inputs]
        table = sum((row >> spare).bit_count() % 2 << row for row in range(16))
        pins = ", ".join(f".{pin}({net})" for pin, net in zip("ABCD", nets, strict=True))
        lut = f"LUT4 #(.INIT(16'h{table:04x})) parity_{k}({pins}, .Z(net[{weight + k}]));"
        lines.append(f"  (* BEL = SITE_{k} *) {lut}")
    return [*lines, "endmodule"]
