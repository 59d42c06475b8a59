import gzip
import json
import re
import subprocess
from collections import Counter

import pytest

from gdbf_hw import synthesise
from gdbf_hw.synthesis import strategy
from gdbf_hw.synthesis.programs import find_program
from gdbf_hw.synthesis.reports import misfit
from gdbf_hw.tools import OutOfTimeError, run_tool, wasm
from gdbf_model import Code, Design, load_design, save_design
from gdbf_sim.cosim import cosimulate

SMALL = Design.for_code(
    Code.from_checks(20, [[i, (i + 1) % 20, (i + 3) % 20, (i + 9) % 20] for i in range(15)]),
    name="little",
    channel="awgn",
    lanes=20,
    sample_bits=6,
    max_iterations=20,
)


@pytest.mark.long_after(2)
@pytest.mark.parametrize(
    ("target", "design"),
    [("ecp5", SMALL), ("ice40", SMALL), ("xc7", load_design("tanner-bsc", max_iterations=20))],
    ids=["ecp5", "ice40", "xc7"],
)
def test_the_netlist_matches_the_model(target, design, tmp_path):
    synthesise(design, target, netlist=tmp_path / "netlist.v")
    report = cosimulate(design, frames=20, verilog=tmp_path / "netlist.v", failures=tmp_path)
    assert (report.frames, report.mismatches) == (20, ())


@pytest.mark.long_after(2)
@pytest.mark.slow
@pytest.mark.parametrize(
    ("preset", "target", "most"),
    [
        ("3x6-bsc", "xc7", 10_800),
        ("4x8-bsc", "xc7", 14_600),
        ("4x8-awgn", "xc7", 44_000),
        ("3x6-bsc", "ecp5", 21_000),
    ],
)
def test_the_core_stays_small(preset, target, most):
    design = load_design(preset)
    result = synthesise(design, target)
    assert design.code.n < result.luts <= most
    assert all(area.luts > 0 for area in result.blocks.values())


@pytest.mark.long_after(1)
@pytest.mark.slow
@pytest.mark.parametrize(
    ("preset", "target", "most"), [("tanner-bsc", "ecp5", 3_700), ("4x8-bsc", "xc7", 18_000)]
)
def test_it_stays_small_under_the_stock_script(preset, target, most):
    design = load_design(preset)
    assert design.code.n < synthesise(design, target, mapping="stock").luts < most


@pytest.mark.long_after(1)
@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "target"),
    [
        ({"layers": 8, "history": 0.5}, "ecp5"),
        ({"layers": 8}, "ecp5"),
        ({"fold": 8}, "ecp5"),
        ({"layers": 8}, "xc7"),
        ({"layers": 8, "history": 0.5}, "ice40"),
    ],
)
def test_where_nodes_take_turns_the_stock_script_is_within_a_tenth(keys, target):
    design = load_design("tc256-awgn").replace(**keys)
    stock = synthesise(design, target, mapping="stock")
    assert stock.luts < 1.1 * synthesise(design, target).luts
    is_flattened = target != "xc7"
    assert ("flattened" in stock.blocks) == is_flattened == (stock.blocks["io"].luts == 0)


def test_p_1_and_no_momentum_remove_their_logic():
    full = synthesise(load_design("tanner-bsc", max_iterations=20), "xc7")
    plain = synthesise(load_design("tanner-bsc", flip_probability=1, momentum=[]), "xc7")
    assert plain.blocks["randomness"].flip_flops == plain.blocks["randomness"].luts == 0
    assert plain.blocks["nodes"].flip_flops == 3 * 155 < full.blocks["nodes"].flip_flops


def test_the_luts_inside_carry_cells_count(tmp_path, monkeypatch):
    monkeypatch.setenv("GDBF_CACHE", str(tmp_path))
    result = synthesise(SMALL, "ecp5", mapping="stock")
    (mapped,) = tmp_path.glob("synthesis/*/core.il")
    script = "read_rtlil core.il; setattr -mod -unset keep_hierarchy; flatten; write_json flat.json"
    command = [*find_program("yosys", False).command, "-q", "-p", script]
    subprocess.run(command, cwd=mapped.parent, check=True)
    flat = json.loads(mapped.with_name("flat.json").read_text())["modules"]["little"]
    cells = Counter(cell["type"] for cell in flat["cells"].values())
    assert result.total.carry_cells == cells["CCU2C"] > 0
    assert result.luts == cells["LUT4"] + 2 * cells["CCU2C"]
    assert result.flip_flops == cells["TRELLIS_FF"]


@pytest.mark.long_after(1)
@pytest.mark.parametrize(("target", "device"), [("ice40", "up5k"), ("ecp5", "25f")])
def test_routing_with_more_ports_than_pins(gdbf, tmp_path, target, device):
    save_design(SMALL, tmp_path / "d.toml")
    command = ["synth", tmp_path / "d.toml", "--target", target, "--route", "--device", device]
    record = tmp_path / "routed.json"
    done = gdbf(*command, "--at", 4, "-o", record, "--json")
    gdbf("generate", tmp_path / "d.toml", "--target", target, "--results", record, "-o", tmp_path)
    routed = f"{done.json['fmax_mhz']:.1f} MHz on the {device.upper()}"
    assert routed in (tmp_path / "little.md").read_text()

    path, rate = done.json["routing"]["critical_path"], done.json["throughput"]
    period = path["logic_ns"] + path["wire_ns"]
    assert done.json["fmax_mhz"] == pytest.approx(1000 / period, rel=0.05)
    assert any(cell.startswith("finder") for cell in path["cells"])
    assert rate["cycles_per_frame"] == pytest.approx(rate["mean_iterations"] + 3)
    assert rate["coded_gbps"] == pytest.approx(
        20 * done.json["fmax_mhz"] / rate["cycles_per_frame"] / 1e3
    )
    assert re.search(r"yowasp-nextpnr-\w+ \d", gdbf(*command).out)


@pytest.mark.slow
def test_a_crowded_core_is_pinned_and_keeps_its_placement_past_a_time_out(tmp_path, monkeypatch):
    def stop_the_router(label, command, log, **options):
        if log.name in ("join.log", "place.log", "route.log"):
            steps.append(log.name)
        if log.name == "route.log" and len(steps) == 3:
            log.write_text("Info:  1000 |  9  990 |  9  990 |  1234|  0.5  0.5|\n")
            options["tick"]()
            raise OutOfTimeError
        run_tool(label, command, log, **options)

    steps = []
    monkeypatch.setenv("GDBF_CACHE", str(tmp_path))
    monkeypatch.setattr(strategy, "_MOST_LUTS_TIMED", 0)
    monkeypatch.setattr(wasm, "run_tool", stop_the_router)
    stopped, routed = (synthesise(SMALL, device="25f") for _ in range(2))
    assert (stopped.routing.fits, stopped.fmax_mhz) == (None, None)
    assert stopped.routing.problem.endswith("1,234 connections were left to route")
    assert routed.routing.fits and routed.fmax_mhz > 10
    assert steps == ["join.log", "place.log", "route.log", "route.log"]

    (placed,) = tmp_path.glob("placement/*/placed.json.gz")
    (top,) = json.loads(gzip.decompress(placed.read_bytes()))["modules"].values()
    sites = [cell["attributes"] for name, cell in top["cells"].items() if "check_" in name]
    assert len({site["NEXTPNR_BEL"].rpartition("/")[0] for site in sites}) == SMALL.code.m


def test_a_design_that_does_not_fit_says_by_how_much(gdbf):
    done = gdbf("synth", "tanner-bsc", "--target", "ice40", "--device", "hx1k", "--json")
    assert (done.status, done.json["fmax_mhz"], done.json["routing"]["fits"]) == (1, None, False)
    assert f"({done.json['luts'] - 1280:,} too many" in done.err
    cells = done.json["logic_cells"]
    assert done.json["luts"] < cells <= done.json["luts"] + done.json["flip_flops"]
    assert f"{cells:,} logic cells of 1,280" in done.err


def test_nextpnr_may_find_that_it_does_not_fit():
    log = "Info: \t ICESTORM_LC:  8000/ 7680   104%\nInfo: \t SB_IO:  3/  256  1%\nERROR: no BELs"
    assert "8,000 ICESTORM_LC of 7,680 (320 too many" in misfit(log)
    assert misfit("ERROR: something else") is None


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--target", "xc7", "--route"], "cannot route xc7"),
        (["--speed", "9"], "no speed grade 9; choose from 6, 7, 8"),
        (["--target", "ice40", "--speed", "8"], "one grade"),
        (["--device", "hx8k"], "ecp5 has no device 'hx8k'"),
        (["--system-tools"], "yosys is not on the PATH"),
        (["--minutes", "1e-9", "--set", "name=never_cached"], "time limit"),
    ],
)
def test_refusals(gdbf, monkeypatch, tmp_path, arguments, cause):
    monkeypatch.setenv("PATH", str(tmp_path))
    done = gdbf("synth", "tanner-bsc", *arguments)
    assert done.status == 2
    assert cause in done.err


def test_every_mode_finds_the_cached_mapping(tmp_path, monkeypatch):
    """A routing is cached under the name of its mapping."""
    monkeypatch.setenv("GDBF_CACHE", str(tmp_path))
    design = SMALL.replace(modes={"hard": {"channel": "bsc"}, "soft": {"sample_bits": 3}})
    results = [synthesise(mode) for mode in (design, *design.each_mode())]
    assert results == [results[0]] * 3
    assert len(list(tmp_path.glob("synthesis/*/core.il"))) == 1
