import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from gdbf_hw.synthesis.programs import Program
from gdbf_hw.tools import ToolError, cached_folder, run_tool


def test_kill_takes_the_tool_along(tmp_path):
    log = tmp_path / "log"
    tool = [sys.executable, "-uc", "import os, time; print(os.getpid()); time.sleep(60)"]

    def kill_once_it_runs():
        if log.read_text().endswith("\n"):
            signal.raise_signal(signal.SIGTERM)

    with pytest.raises(SystemExit, match="143"):
        run_tool("The tool", tool, log, tick=kill_once_it_runs)
    with pytest.raises(ProcessLookupError):
        os.kill(int(log.read_text()), 0)


def test_a_programs_first_run_happens_once_and_alone(tmp_path, monkeypatch):
    monkeypatch.setenv("GDBF_CACHE", str(tmp_path))
    runs = tmp_path / "runs"
    program = Program((sys.executable, "-c", f"open({str(runs)!r}, 'a').write('x')"), "1")
    with ThreadPoolExecutor(4) as pool:
        seen = pool.map(lambda _: (program.command, runs.read_text()), range(4))
        assert set(seen) == {(program.launcher, "x")}


def test_a_failed_tool_is_quoted_and_not_cached(tmp_path, monkeypatch):
    monkeypatch.setenv("GDBF_CACHE", str(tmp_path))
    tool = [sys.executable, "-c", "print('chatter'); raise SystemExit('ERROR: no room')"]
    with (
        pytest.raises(ToolError, match=r"^The tool failed: ERROR: no room$"),
        cached_folder("topic", "key") as (folder, _),
    ):
        run_tool("The tool", tool, folder / "log")
    for expected in (False, True):
        with cached_folder("topic", "key") as (_, complete):
            assert complete == expected
