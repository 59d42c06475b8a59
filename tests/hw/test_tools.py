import contextlib
import os
import shutil
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from gdbf_hw.synthesis.programs import Program
from gdbf_hw.tools import ToolError, cached_folder, run_tool
from gdbf_model.interrupts import Interrupted, interruptible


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


@pytest.mark.parametrize("damage", ["cut", "changed", "gone", "mode", "seal", "no folder"])
def test_a_damaged_cache_is_made_again(tmp_path, monkeypatch, damage):
    monkeypatch.setenv("GDBF_CACHE", str(tmp_path))

    def use():
        with cached_folder("topic", "key") as (folder, complete):
            if not complete:
                (folder / "made").write_text("right")
                (folder / "made").chmod(0o755)
        return folder / "made", complete

    made, _ = use()
    {
        "cut": lambda: made.write_text(""),
        "changed": lambda: made.write_text("wrong"),
        "gone": made.unlink,
        "mode": lambda: made.chmod(0o644),
        "seal": lambda: made.with_name("complete").write_text("[1"),
        "no folder": lambda: (shutil.rmtree(made.parent), made.parent.touch()),
    }[damage]()
    assert [use(), use()] == [(made, False), (made, True)]
    assert made.read_text() == "right"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_a_threads_tool_with_its_children_and_files(tmp_path, number):
    log = tmp_path / "log"
    tool = ["sh", "-c", "sleep 60 & echo $! $(mktemp); wait"]
    with pytest.raises(Interrupted) as caught, interruptible(), ThreadPoolExecutor(1) as pool:
        job = pool.submit(run_tool, "The tool", tool, log)
        while not (log.exists() and log.read_text().endswith("\n")):
            time.sleep(0.01)
        child, scratch = log.read_text().split()
        sleeper = psutil.Process(int(child))
        signal.raise_signal(number)
    assert caught.value.status == 128 + number
    assert isinstance(job.exception(), Interrupted)
    assert not os.path.lexists(scratch)
    with contextlib.suppress(psutil.NoSuchProcess):
        for _ in range(500):
            if sleeper.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.01)
        assert sleeper.status() == psutil.STATUS_ZOMBIE
    run_tool("A later tool", ["true"], log)
