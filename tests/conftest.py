"""Fixtures for every test."""

import json
import os
import shutil
import signal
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


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: takes minutes, so it runs only with --slow")


def pytest_collection_modifyitems(config, items):
    slow = config.getoption("--slow")
    items[:] = [item for item in items if bool(item.get_closest_marker("slow")) == slow]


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
