"""The README and the manual: their commands as a user would type them, and their links."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from gdbf_model import load_design

ROOT = Path(__file__).parents[1]
BIN = Path(sys.executable).parent
PAGES = sorted(str(it.relative_to(ROOT)) for it in (*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")))


def blocks(page, language="sh"):
    text = (ROOT / page).read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def shell(script, folder):
    """Searches get seconds in place of their minutes."""
    script = re.sub(r"--minutes \d+", "--minutes 0.1", script)
    # cocotb's runner behaves differently when it sees that it is inside pytest.
    env = {key: value for key, value in os.environ.items() if key != "PYTEST_CURRENT_TEST"}
    env["PATH"] = f"{BIN}{os.pathsep}{env['PATH']}"
    command = ["sh", "-ec", script]
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def folder(tmp_path):
    (work := tmp_path / "my work").mkdir()
    (work / "examples").symlink_to(ROOT / "examples")
    return work


def agreements(printed):
    return len(re.findall(r"^Mismatches +0$", printed, re.MULTILINE))


@pytest.mark.slow
def test_make_demo_checks_a_full_size_core(tmp_path):
    assert "make demo" in blocks("README.md")[0]
    # These tests already have the environment that the target would set up first.
    (tmp_path / "bin").symlink_to(BIN)
    out = shell(f"make -f '{ROOT}/Makefile' -o .venv/ready BIN=bin demo", tmp_path)
    report = dict(re.findall(r"^(Verilog|Frames|Cycles|Mismatches) +(\S+)$", out, re.MULTILINE))
    assert (report["Frames"], report["Mismatches"]) == ("100", "0")
    assert int(report["Cycles"]) > 100 * 2 * 54
    assert "node_1295" in (tmp_path / report["Verilog"]).read_text()


@pytest.mark.slow
def test_the_tour(folder, icarus):
    tour = blocks("README.md")[1]
    assert len(tour.splitlines()) < 10 and agreements(shell(tour, folder)) == 1


def test_the_tutorial(folder, icarus):
    assert agreements(shell("".join(blocks("docs/tutorial.md")), folder)) == 1
    assert (folder / "received.txt").read_text() != (folder / "decoded.txt").read_text()
    assert (folder / "both.png").exists()


@pytest.mark.slow
def test_a_ccsds_link(folder, icarus):
    page = "docs/how-to/ccsds-link.md"
    printed = shell("".join(blocks(page)), folder)
    assert blocks(page, "text")[0] in printed and agreements(printed) == 2
    assert len((folder / "frames.bin").read_bytes()) == 2 * 892


@pytest.mark.slow
def test_a_flash_page(folder):
    shell("".join(blocks("docs/how-to/flash-page.md")), folder)
    assert "not converged" in (folder / "first.txt").read_text()
    design = load_design(folder / "retry.toml")
    assert (design.framing.k, design.mode_names) == (8192, ["hard", "soft"])


@pytest.mark.slow
def test_a_board(folder):
    assert "iceprog" in shell("".join(blocks("docs/how-to/board.md")), folder)
    assert len(list(folder.glob("board/*.bin"))) == 1


@pytest.mark.slow
def test_a_board_from_python(folder, monkeypatch, capsys):
    monkeypatch.chdir(folder)
    exec(*blocks("docs/how-to/board.md", "python"), {})
    load_command, counted = capsys.readouterr().out.splitlines()
    assert load_command.startswith("iceprog board/")
    wer, faults = counted.split()
    assert 0 < float(wer) < 1 and faults == "[]"


@pytest.mark.slow
def test_your_own_code(folder):
    assert agreements(shell("".join(blocks("docs/how-to/your-own-code.md")), folder)) == 2


@pytest.mark.slow
def test_your_own_rule(folder, monkeypatch, capsys):
    page = "docs/how-to/your-own-rule.md"
    rule, comparison = blocks(page, "python")
    (folder / "my_rule.py").write_text(rule)
    shell("".join(blocks(page)), folder)
    assert (folder / "rules.pdf").exists()

    monkeypatch.syspath_prepend(folder)
    exec(comparison, {})
    assert capsys.readouterr().out == blocks(page, "text")[0]


@pytest.mark.slow
def test_your_project(folder):
    page = "docs/how-to/your-project.md"
    assert "3 passed, 0 failed" in shell("".join(blocks(page)), folder)

    steps = yaml.safe_load(*blocks(page, "yaml"))["jobs"]["regress"]["steps"]
    _, regression = [step["run"] for step in steps if "run" in step]
    regression = regression.replace("1:20", "1:2")
    assert "2 passed, 0 failed" in shell(regression, folder)

    design = folder / "ldpc/ldpc.toml"
    design.write_text(design.read_text().replace("max_iterations = 300", "max_iterations = 299"))
    assert "status 1" in shell(f"{regression} || echo status $?", folder)
    report, waveforms = steps[-1]["with"]["path"].split()
    assert "is stale" in (folder / report).read_text() and (folder / waveforms).is_dir()


def test_the_python_example(folder, monkeypatch, capsys):
    monkeypatch.chdir(folder)
    exec(blocks("docs/reference/python.md", "python")[0], {})
    assert 0 < float(capsys.readouterr().out) < 0.1 and list(folder.glob("core/*.v"))


def test_the_python_example_of_the_receiver(capsys):
    examples = blocks("docs/reference/python.md", "python")
    (example,) = [text for text in examples if "gdbf_sim.receive" in text]
    exec(example, {})
    assert capsys.readouterr().out == "64 b'Hello, s'\n192 b'atellite'\n2 [] []\n"


def test_the_generated_pages_are_those_of_the_code():
    for path, text in runpy.run_path(ROOT / "docs" / "generate.py")["texts"]().items():
        assert path.read_text(encoding="utf-8") == text, "run python docs/generate.py"


def test_the_tables_are_those_of_the_measurements(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    for path, text in runpy.run_path(ROOT / "benchmarks" / "tables.py")["pages"]().items():
        assert path.read_text(encoding="utf-8") == text, "run python benchmarks/tables.py"


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    text = (ROOT / page).read_text(encoding="utf-8")
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", text):
        path = (ROOT / page).parent / target if target else ROOT / page
        assert path.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]


def test_the_code_names_only_pages_that_exist():
    sources = [*ROOT.glob("*/gdbf_*/**/*.py"), *ROOT.glob("benchmarks/*.py")]
    texts = (path.read_text(encoding="utf-8") for path in sources)
    assert set() < {it for text in texts for it in re.findall(r"docs/\S+\.md", text)} <= set(PAGES)
