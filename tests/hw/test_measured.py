"""The stored figures belong to today's presets. `benchmarks/presets.py` measures them anew."""

import json
import runpy
from pathlib import Path

import pytest

from gdbf_hw import generate_verilog, write_bundle
from gdbf_hw.bundle.measured import FILE, measured_areas, rates_key
from gdbf_model import load_design, preset_names


def test_the_stored_error_rates_are_those_of_the_presets():
    modes = [mode for name in preset_names() for mode in load_design(name).each_mode()]
    assert set(json.loads(FILE.read_bytes())["rates"]) == set(map(rates_key, modes))


@pytest.mark.long
@pytest.mark.parametrize("name", preset_names())
def test_a_preset_has_its_area(name):
    design = load_design(name, fabric="lut4")
    assert "ecp5" in [area["target"] for area in measured_areas(design, generate_verilog(design))]


@pytest.mark.parametrize(
    ("keys", "has_rates", "has_area"),
    [({}, True, True), ({"lanes": 8}, True, False), ({"max_iterations": 20}, False, False)],
)
def test_a_datasheet_quotes_only_the_figures_that_hold(keys, has_rates, has_area, tmp_path):
    write_bundle(load_design("tanner-bsc", name="mine", **keys), tmp_path, target="ecp5")
    text = (tmp_path / "mine.md").read_text()
    assert ("| Word errors |" in text, "| ecp5 |" in text) == (has_rates, has_area)
    assert text.count("not been measured") == [has_rates, has_area].count(False)


@pytest.mark.parametrize("table", ["rates", pytest.param("areas", marks=pytest.mark.slow)])
def test_the_benchmark_removes_the_figures_of_no_preset(table, tmp_path, monkeypatch):
    stored = json.loads(FILE.read_bytes())
    file = tmp_path / "measured.json"
    file.write_text(json.dumps(stored))
    monkeypatch.setattr("gdbf_hw.bundle.measured.FILE", file)
    monkeypatch.setattr("gdbf_model.preset_names", lambda: ["tanner-bsc"])
    benchmark = runpy.run_path(Path(__file__).parents[2] / "benchmarks" / "presets.py")

    in_use = benchmark["keys_in_use"](table)
    benchmark["store"](table, {"new": []}, in_use)
    kept = {key: stored[table][key] for key in in_use}
    assert json.loads(file.read_bytes()) == stored | {table: kept | {"new": []}}
    assert len(kept) == {"rates": 1, "areas": 2}[table]
