"""The commands of docs/captures.md, as a user would type them."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs" / "captures.md").read_text()
BLOCKS = re.findall(r"```sh\n(.*?)```", PAGE, re.DOTALL)


def run(script, folder):
    (folder / "examples").symlink_to(ROOT / "examples")
    # cocotb's runner behaves differently when it sees that it is inside pytest.
    env = {key: value for key, value in os.environ.items() if key != "PYTEST_CURRENT_TEST"}
    env["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{env['PATH']}"
    command = ["sh", "-ec", script]
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_from_a_capture_to_frames(tmp_path):
    shown = re.search(r"```\n(# skipped.*?)```", PAGE, re.DOTALL)[1]
    assert run("".join(BLOCKS[:2]), tmp_path).endswith(shown)
    assert len((tmp_path / "frames.bin").read_bytes()) == 2 * 892


@pytest.mark.slow
def test_the_whole_page(tmp_path, icarus):
    assert len(re.findall(r"^Mismatches +0$", run("".join(BLOCKS), tmp_path), re.MULTILINE)) == 2
