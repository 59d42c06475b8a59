"""Pinning the checks of a parallel or flooding core, spread out, before nextpnr places the rest.

A check's inputs come from all over the chip, so the shortest wires put every check in the middle,
and nextpnr's placers look no further than length. That spot then needs more wires than it has.

The core's layout gives each variable node a place on a square plane. A check is a tree of LUTs, and
each of those wishes to be at the mean place of the nodes that feed it. The plane is scaled to the
part of the chip that the core will fill. From the middle outwards, each LUT then takes the nearest
of the tiles that hold the fewest so far. Its *site* is a LUT of that tile.
"""

from collections.abc import Callable
from math import sqrt
from typing import Any

import numpy as np

from gdbf_hw.rtl.flooding.scores import FloodingCoreScores
from gdbf_hw.rtl.parallel.levels import score_levels
from gdbf_hw.rtl.per_bit.layout import SIDE, check_members, nearby_order, node_places
from gdbf_hw.rtl.scoring import Scoring
from gdbf_hw.synthesis.targets import Device
from gdbf_model import Design
from gdbf_model.codes.matrix import Integers
from gdbf_model.cores import FLOODING, PARALLEL, CoreKind

CheckLut = tuple[int, int]
"""The number of a check, and the number of one of its LUTs."""

_DENSITY = 0.55
"""How full of LUTs the core's part of the chip is, where the chip has room for that."""
_LUT_PINS = "ABCD"
_LUT_INPUTS = len(_LUT_PINS)
_TILE_SITES = [f"SLICE{letter}.K{lut}" for lut in (0, 1) for letter in "ABCD"]


def expected_luts(design: Design) -> int:
    """Estimate the LUT4 of a core with a node for each bit. The factors are fitted to presets."""
    nodes = len(design.framing.sent)
    edge_luts = design.code.edges * 11 // 6
    return _NODE_LUTS[design.core](design) * nodes + edge_luts


def _parallel_node_luts(design: Design) -> int:
    scoring = Scoring(design.replace(fabric="lut4"))
    if design.fast_search:
        node_luts = 2 * len(score_levels(scoring))
    else:
        score_bits = sum(digit.width for digit in scoring.digits)
        node_luts = 5 * score_bits - 6
        if scoring.soft:
            node_luts += scoring.sample_bits
    return max(node_luts, 4)


def _flooding_node_luts(design: Design) -> int:
    score_bits: int = FloodingCoreScores(design).highest.bit_length()
    return 7 * score_bits - 12


_NODE_LUTS: dict[CoreKind, Callable[[Design], int]] = {
    PARALLEL: _parallel_node_luts,
    FLOODING: _flooding_node_luts,
}
"""The LUTs for each bit of the code, without those that grow with its checks."""


def floorplan_commands(design: Design, device: Device) -> list[str]:
    """Return Yosys commands that swap each check of the mapped core for LUTs with fixed sites."""
    modules: dict[str, list[str]] = {}
    settings = []
    for check, sites in pin_checks(design, device).items():
        weight = _weight(design, check)
        module = f"{design.name}_check_w{weight}"
        if module not in modules:
            modules[module] = _pinned_check(module, weight, isolated=not design.buffered)
        parameters = " ".join(f'-set SITE_{lut} "{site}"' for lut, site in enumerate(sites))
        settings.append(f"setparam {parameters} {design.name}/check_{check}")

    verilog = [line for lines in modules.values() for line in lines]
    return ["read_verilog -overwrite <<END", *verilog, "END", *settings]


def pin_checks(design: Design, device: Device) -> dict[int, list[str]]:
    """Return, for each check, a site on an ECP5 for each of its LUTs."""
    tiles = np.array([(x, y) for x in device.columns for y in device.rows])
    low_corner = tiles.min(axis=0)
    high_corner = tiles.max(axis=0)
    share_of_chip = min(expected_luts(design) / device.cells / _DENSITY, 1)
    extent = np.rint((high_corner - low_corner) * sqrt(share_of_chip)).astype(np.int64)

    # So that all stays in integers, places on the chip are in units of 1 / SIDE of a tile.
    centre = (low_corner + high_corner) * SIDE // 2
    wishes = {}
    for lut, place in _places_among_inputs(design).items():
        wishes[lut] = centre + (place - SIDE // 2) * extent
    sites = _nearest_free_sites(wishes, tiles, centre)

    sites_by_check: dict[int, list[str]] = {}
    for check, lut_number in wishes:
        sites_by_check.setdefault(check, []).append(sites[check, lut_number])
    return sites_by_check


def _nearest_free_sites(
    wishes: dict[CheckLut, Integers], tiles: Integers, centre: Integers
) -> dict[CheckLut, str]:
    from_the_middle = sorted(wishes, key=lambda lut: (_squared_length(wishes[lut] - centre), lut))
    sites = {}
    luts_in_tile = np.zeros(len(tiles), dtype=np.int64)
    for lut in from_the_middle:
        emptiest = np.flatnonzero(luts_in_tile == luts_in_tile.min())
        distances = _squared_length(tiles[emptiest] * SIDE - wishes[lut])
        tile = emptiest[distances.argmin()]
        x, y = tiles[tile]
        sites[lut] = f"X{x}/Y{y}/{_TILE_SITES[luts_in_tile[tile]]}"
        luts_in_tile[tile] += 1
    return sites


def _squared_length(offsets: Integers) -> Any:
    """Return squared lengths, in floating point since they come near to 2^63."""
    return np.square(offsets.astype(np.float64)).sum(axis=-1)


def _weight(design: Design, check: int) -> int:
    """Return the number of a check's inputs: its bits that are sent, and any syndrome bit."""
    is_sent = ~np.isin(design.code.checks[check], design.shortened)
    weight = int(is_sent.sum())
    return weight + 1 if design.syndrome_input else weight


def _parity_luts(weight: int) -> list[list[int]]:
    """Return the nets that each LUT of a check reads.

    The check's inputs are the nets from 0 to `weight` - 1, and LUT k drives the net `weight` + k.
    """
    luts: list[list[int]] = []
    nets = list(range(weight))
    while len(nets) > 1:
        # One level of the tree. Nets that do not fill a LUT wait for the next level.
        inputs = min(_LUT_INPUTS, len(nets))
        outputs = []
        while len(nets) >= inputs:
            outputs.append(weight + len(luts))
            luts.append(nets[:inputs])
            nets = nets[inputs:]
        nets = outputs + nets
    return luts


def _places_among_inputs(design: Design) -> dict[CheckLut, Integers]:
    """Return, for each LUT of each check, the mean place of the nodes that feed it."""
    places = node_places(design, _LUT_INPUTS)
    means = {}
    for check, members in enumerate(check_members(design, nearby_order(design, _LUT_INPUTS))):
        bits_behind_net = [[bit] for bit in members]
        if design.syndrome_input:
            # A target syndrome's bit comes last, and has no place of its own.
            bits_behind_net.append(members[-1:])
        for lut, nets in enumerate(_parity_luts(len(bits_behind_net))):
            bits = [bit for net in nets for bit in bits_behind_net[net]]
            bits_behind_net.append(bits)
            means[check, lut] = places[bits].sum(axis=0) // len(bits)
    return means


def _pinned_check(module: str, weight: int, isolated: bool) -> list[str]:
    """Return the Verilog of a check, with a parameter for the site of each LUT.

    An `isolated` check has the further port `decoding`, which matters only in simulation.
    """
    luts = _parity_luts(weight)
    last_net = weight + len(luts) - 1
    decoding = "input decoding, " if isolated else ""
    lines = [f"module {module}(input [{weight - 1}:0] bits, {decoding}output unsatisfied);"]
    lines += [f'  parameter SITE_{number} = "";' for number in range(len(luts))]
    lines.append(f"  wire [{last_net}:0] net;")
    lines.append(f"  assign net[{weight - 1}:0] = bits, unsatisfied = net[{last_net}];")
    for number, nets in enumerate(luts):
        lut = _parity_lut(f"parity_{number}", nets, output_net=weight + number)
        lines.append(f"  (* BEL = SITE_{number} *) {lut}")
    lines.append("endmodule")
    return lines


def _parity_lut(name: str, nets: list[int], output_net: int) -> str:
    """Return the Verilog of a LUT4 that gives the parity of `nets`."""
    # The unused inputs are the first ones, as Yosys leaves them, since D is the fastest.
    unused = _LUT_INPUTS - len(nets)
    inputs = ["1'b0"] * unused + [f"net[{net}]" for net in nets]
    pins = ", ".join(f".{pin}({net})" for pin, net in zip(_LUT_PINS, inputs, strict=True))

    table = 0
    for row in range(1 << _LUT_INPUTS):
        parity = (row >> unused).bit_count() % 2
        table |= parity << row
    return f"LUT4 #(.INIT(16'h{table:04x})) {name}({pins}, .Z(net[{output_net}]));"
