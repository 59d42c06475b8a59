"""The README's commands, as a user would type them."""

import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text()
BIN = Path(sys.executable).parent


def shell(command, folder):
    env = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(
        command, shell=True, cwd=folder, env=env, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, f"{command}\n{done.stdout}{done.stderr}"
    return done.stdout


@pytest.mark.slow
def test_make_demo_checks_a_full_size_core(tmp_path):
    assert "make demo" in README
    # These tests already have the environment that the target would set up first.
    (tmp_path / "bin").symlink_to(BIN)
    out = shell(f"make -f '{ROOT}/Makefile' -o .venv/ready BIN=bin demo", tmp_path)
    report = dict(re.findall(r"^(Verilog|Frames|Cycles|Mismatches) +(\S+)$", out, re.MULTILINE))
    assert (report["Frames"], report["Mismatches"]) == ("100", "0")
    assert int(report["Cycles"]) > 100 * 2 * 54
    assert "node_1295" in (tmp_path / report["Verilog"]).read_text()


def test_the_tour(tmp_path, icarus):
    folder = tmp_path / "my work"
    folder.mkdir()
    commands = re.search(r"## A tour.*?```sh\n(.*?)\n```", README, re.DOTALL)[1].splitlines()
    assert len(commands) >= 8
    for command in commands:
        assert shell(command, folder)


@pytest.mark.parametrize(
    "page", ["README.md", *sorted(f"docs/{p.name}" for p in ROOT.glob("docs/*.md"))]
)
def test_links_lead_somewhere(page):
    assert page == "README.md" or f"({page})" in README
    for target, anchor in re.findall(
        r"\]\((?!https:)([^)#]*)#?([^)]*)\)", (ROOT / page).read_text()
    ):
        path = (ROOT / page).parent / target if target else ROOT / page
        assert path.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]


def test_the_wheel_holds_every_file_of_the_packages(tmp_path):
    shell(f"hatchling build -t wheel -d '{tmp_path}'", ROOT)
    (wheel,) = tmp_path.glob("*.whl")
    files = (
        path for path in ROOT.glob("*/gdbf_*/**/*") if path.is_file() and path.suffix != ".pyc"
    )
    sources = {Path(*path.relative_to(ROOT).parts[1:]).as_posix() for path in files}
    assert len(sources) > 100
    assert sources <= set(zipfile.ZipFile(wheel).namelist())
