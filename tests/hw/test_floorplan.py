import json
import subprocess
from collections import Counter

import numpy as np
import pytest

from gdbf_hw.rtl.per_bit.layout import SIDE, check_members, nearby_order, node_places
from gdbf_hw.synthesis.floorplan import pin_checks
from gdbf_hw.synthesis.programs import find_program
from gdbf_hw.synthesis.reports import utilisation
from gdbf_hw.synthesis.targets import TARGETS, Device
from gdbf_model import load_design

TANNER = load_design("tanner-bsc")


def lut(output):
    return {"type": "LUT4", "connections": {**dict.fromkeys("ABCD", ("0",)), "Z": [output]}}


def grid(side):
    return Device(8 * side * side, "", range(side), range(side))


def all_sites(device):
    return [site for luts in pin_checks(TANNER, device).values() for site in luts]


def tile(site):
    return tuple(int(part[1:]) for part in site.split("/")[:2])


def test_each_lut_of_a_check_has_its_own_tile_among_its_nodes():
    # A core that fills its chip is laid out over all of it.
    sites = pin_checks(TANNER, Device(1, "", range(201), range(201)))
    assert len({tile(site) for luts in sites.values() for site in luts}) == 2 * 93
    places = node_places(TANNER, 4) * 200 / SIDE
    for j, check in enumerate(check_members(TANNER, nearby_order(TANNER, 4))):
        for site, nodes in zip(sites[j], (check[:4], check), strict=True):
            assert tile(site) == pytest.approx(places[nodes].mean(axis=0), abs=2)


def test_a_small_core_keeps_to_the_middle_of_a_large_chip():
    tiles = np.array([tile(site) for site in all_sites(grid(101))])
    # 3,000 LUTs at a density of 0.55 fill a square of 26 tiles a side.
    assert abs(tiles - 50).max() <= 13


def test_too_few_tiles_fill_evenly():
    sites = all_sites(grid(6))
    assert len(set(sites)) == len(sites)
    assert set(Counter(map(tile, sites)).values()) == {5, 6}


@pytest.mark.parametrize("name", TARGETS["ecp5"].devices)
def test_nextpnr_has_these_tiles_and_no_more(name, tmp_path):
    device = TARGETS["ecp5"].devices[name]
    tiles = {(x, device.rows[0]) for x in device.columns}
    tiles |= {(device.columns[-1], y) for y in device.rows}
    directions = {**dict.fromkeys("ABCD", "input"), "Z": "output"}
    cells = {
        f"lut{net}": {
            **lut(net),
            "port_directions": directions,
            "attributes": {"BEL": f"X{x}/Y{y}/SLICED.K1"},
        }
        for net, (x, y) in enumerate(sorted(tiles), 2)
    }
    (tmp_path / "chip.json").write_text(json.dumps({"modules": {"top": {"cells": cells}}}))
    command = [*find_program("nextpnr-ecp5", False).command, *device.flags.split()]
    command += ["--json", "chip.json", "--placer", "sa", "--no-route"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stderr
    assert f"Placed {len(tiles)} cells based on constraints" in log
    assert utilisation(log)["TRELLIS_COMB"][1] == device.cells


def test_the_wide_chain_of_a_soft_core_is_laid_out_short():
    def link(design):
        places = node_places(design, 4) / SIDE
        return abs(places[design.lanes :] - places[: -design.lanes]).sum(axis=1).mean()

    assert link(load_design("4x8-awgn")) < 0.3 * link(load_design("4x8-bsc"))
