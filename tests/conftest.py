"""Fixtures for every test."""

import json
import os
import shutil
import signal
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

from gdbf_cli.main import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# A shell starts background jobs with Ctrl-C ignored, which the commands under test inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)

# The tests keep a cache of their own, which `git clean` empties.
os.environ.setdefault("GDBF_CACHE", str(Path(__file__).parents[1] / "build" / "test-cache"))


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="run the slow tests, and only those")
    parser.addoption("--long", action="store_true", help="run the long tests, and only those")


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: runs only with --slow, which CI does")
    config.addinivalue_line("markers", "long: runs only with --long, for which CI has no time")
    config.addinivalue_line("markers", "long_after(n): the cases after the first n are long")


def pytest_collection_modifyitems(config, items):
    cases = Counter()

    def speed(item):
        cases[test := (item.path, item.originalname)] += 1
        first = item.get_closest_marker("long_after")
        if item.get_closest_marker("long") or (first and cases[test] > first.args[0]):
            return "long"
        return "slow" if item.get_closest_marker("slow") else None

    wanted = next((it for it in ("slow", "long") if config.getoption(it)), None)
    items[:] = [item for item in items if speed(item) == wanted]


@pytest.fixture
def icarus():
    """Skip the test where Icarus Verilog is absent."""
    if not shutil.which("iverilog"):
        pytest.skip("Icarus Verilog is not installed (apt install iverilog)")


@pytest.fixture
def gdbf(capsys):
    """Run the command line in this process; gives `status`, `out`, `err` and `json`."""

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        parsed = json.loads(out) if "--json" in arguments and out else None
        return SimpleNamespace(status=status, out=out, err=err, json=parsed)

    return run


@pytest.fixture(scope="session")
def shared():
    """The folder of published matrices and reference curves, which gdbf may not ship."""
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "matrices").is_dir():
        pytest.skip("no `shared` folder beside the checkout")
    return folder
