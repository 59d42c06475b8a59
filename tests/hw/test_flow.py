"""The bundle's make gives the figures of `gdbf synth`."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from gdbf_hw import synthesise, write_bundle
from gdbf_hw.synthesis import strategy
from gdbf_hw.synthesis.harness import instance_of
from gdbf_model import Code, Design, load_design

# Checks of one, two and three LUTs.
CHECKS = [[(i + step) % 16 for step in (0, 1, 3, 7, 9, 12, 13, 14)[: 2 + i % 7]] for i in range(12)]
DESIGN = Design.for_code(
    Code.from_checks(16, CHECKS), name="little", fabric="lut4", lanes=4, max_iterations=7
)


def make(folder, *arguments):
    path = os.pathsep.join([os.environ["PATH"], str(Path(sys.executable).parent)])
    done = subprocess.run(
        ["make", "-s", *arguments],
        cwd=folder,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
        check=False,
    )
    return done.returncode, done.stdout + done.stderr


def area(result):
    return f"{result.luts} LUTs, {result.flip_flops} flip-flops, {result.block_rams} block RAMs"


def parity(drivers, net):
    """The nodes that `net` is the parity of, through pinned LUTs."""
    instance, driver = drivers[net]
    if "BEL" not in driver["attributes"]:
        return {instance}
    pins = [driver["connections"][pin][0] for pin in "ABCD"]
    used = sum(1 << i for i, pin in enumerate(pins) if pin != "0")
    table = int(driver["parameters"]["INIT"], 2)
    assert all(table >> row & 1 == (row & used).bit_count() % 2 for row in range(16))
    return set().union(*(parity(drivers, pin) for pin in pins if pin != "0"))


@pytest.mark.slow
def test_a_pinned_core_routes_to_the_same_clock(tmp_path, monkeypatch):
    monkeypatch.setattr(strategy, "_MOST_LUTS_TIMED", 0)
    write_bundle(DESIGN, tmp_path)
    result = synthesise(DESIGN, device="25f", speed=6, seed=2)
    status, printed = make(tmp_path, "route", "DEVICE=25f", "SPEED=6", "SEED=2")
    assert status == 0, printed
    assert area(result) in printed
    assert f"on 25f: {result.fmax_mhz:.2f} MHz at speed grade 6" in printed
    assert result.routing.speed == 6

    # The floorplan's own LUTs still make the checks of H.
    (chip,) = tmp_path.glob("little.build/*/*/chip.json")
    top = json.loads(chip.read_text())["modules"]["gdbf$harness"]
    drivers = {
        cell["connections"][port][0]: (instance_of(name), cell)
        for name, cell in top["cells"].items()
        for port in {"Z", "Q"} & set(cell["connections"])
    }
    for j, check in enumerate(CHECKS):
        luts = [parity(drivers, net) for net, (at, _) in drivers.items() if at == f"check_{j}"]
        assert len(luts) == -(-(len(check) - 1) // 3)
        assert max(luts, key=len) == {f"node_{i}" for i in check}


def test_ice40_has_its_logic_cells(tmp_path):
    write_bundle(DESIGN, tmp_path)
    result = synthesise(DESIGN, "ice40", mapping="stock")
    status, printed = make(tmp_path, "synth", "TARGET=ice40", "MAPPING=stock")
    assert (status, f"{area(result)}\n{result.logic_cells} logic cells" in printed) == (0, True)


@pytest.mark.slow
def test_six_input_luts_build_for_xc7_and_lint(tmp_path):
    design = DESIGN.replace(fabric="auto")
    write_bundle(design, tmp_path)
    status, printed = make(tmp_path, "synth", "lint")
    assert (status, area(synthesise(design, "xc7")) in printed) == (0, True)
    for arguments, cause in (
        (["route", "TARGET=xc7"], "little_vivado.tcl"),
        (["route", "TARGET=ecp5", "DEVICE=hx8k"], "ecp5 has no DEVICE hx8k"),
        (["synth", "TARGET=other"], "TARGET is one of"),
    ):
        status, printed = make(tmp_path, *arguments)
        assert (status, cause in printed) == (2, True)


@pytest.mark.long
def test_with_no_target_make_routes_the_decoder_and_the_encoder(tmp_path):
    design = DESIGN.replace(fabric="lut6")
    write_bundle(design.replace(fabric="auto"), tmp_path, encoder=True)
    status, printed = make(tmp_path, "route", "DEVICE=25f")
    assert status == 0, printed
    for name, encoder in (("little", False), ("little_encoder", True)):
        result = synthesise(design, device="25f", encoder=encoder)
        assert f"{name} on ecp5, lean mapping: {area(result)}" in printed
        assert f"{name} on 25f: {result.fmax_mhz:.2f} MHz" in printed


@pytest.mark.parametrize(
    ("target", "given", "fabric", "vendor_files"),
    [
        (None, "auto", "auto", {".xdc", "_vivado.tcl", "_quartus.tcl"}),
        ("ecp5", "auto", "lut4", set()),
        ("ice40", "lut6", "lut4", set()),
        ("xc7", "auto", "lut6-shared", {".xdc", "_vivado.tcl"}),
    ],
)
def test_the_datasheet_s_command_makes_the_same_bundle(
    gdbf, tmp_path, monkeypatch, target, given, fabric, vendor_files
):
    first, second = tmp_path / "first", tmp_path / "second"
    write_bundle(DESIGN.replace(fabric=given), first, encoder=True, target=target, clock_mhz=100)
    assert load_design(first / "little.toml").fabric == fabric
    for name in ("little", "little_encoder"):
        endings = (".xdc", "_vivado.tcl", "_quartus.tcl")
        assert {it for it in endings if (first / f"{name}{it}").exists()} == vendor_files
        assert "-period 10.000 " in (first / f"{name}.sdc").read_text()
        assert f"{name}.build/{target or 'xc7'}-lean/" in make(first, "-n", "synth")[1]
    (command,) = {
        re.search(r"`gdbf (generate .*?) -o DIR`", sheet.read_text())[1]
        for sheet in first.glob("*.md")
    }
    monkeypatch.chdir(first)
    assert gdbf(*command.split(), "-o", second).status == 0
    assert {path.name: path.read_bytes() for path in first.iterdir()} == {
        path.name: path.read_bytes() for path in second.iterdir()
    }
