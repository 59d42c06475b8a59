"""Campaigns on a real Dask cluster, on loopback."""

import os
import signal
import socket

import pytest

from gdbf_model import GdbfError, load_design
from gdbf_sim.campaign import Stop, cluster, measure, open_workers
from gdbf_sim.engines.own import load_decoder

distributed = pytest.importorskip("distributed")

TANNER = load_design("tanner-bsc")
LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    "silence_logs": 50,
}


@pytest.fixture(scope="module")
def address():
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as local:
        yield local.scheduler_address


def test_the_command_gives_the_counts_of_a_local_run(gdbf, address):
    command = ("simulate", "tanner-bsc", "--at", "0.05,0.04", "--errors", 41, "--json")
    local = gdbf(*command)
    remote = gdbf(*command, "--scheduler", address)
    assert remote.status == 0
    for key in ("frames", "word_errors", "bit_errors", "iteration_histogram", "failures"):
        assert [p[key] for p in remote.json["points"]] == [p[key] for p in local.json["points"]]


@pytest.mark.slow
def test_a_floor_of_soft_input_is_estimated_on_a_cluster(gdbf, address):
    work = ("--at", 5.75, "--runs", 6, "--size", 0.1, "--minutes", 100, "--restart")
    floor = gdbf("floor", "tanner-awgn", *work, "--scheduler", address, "--json").json
    (point,) = floor["points"]
    counted = 4.0e-7  # There are 24 errors in 6e7 frames.
    assert counted / 3 < point["wer"] < 3 * counted


def test_any_job_runs_and_its_error_comes_back(address):
    with open_workers(scheduler=address) as workers:
        assert workers.count == 2
        assert workers.submit(os.getpid).result(60) != os.getpid()
        with pytest.raises(GdbfError, match="no such file or preset"):
            workers.submit(load_design, "absent").result(60)


def test_a_worker_with_other_code_is_refused(address):
    with cluster.connect(address) as workers:
        workers._digest = "changed"
        with pytest.raises(GdbfError, match=r"has other code.*this very gdbf \(changed\)"):
            workers.check_installed()
        with pytest.raises(GdbfError, match="has other code"):
            workers.submit(os.getpid).result(60)


def test_the_queue_counts_the_same_on_a_cluster(address):
    design = TANNER.replace(queue=4, buffered=True)
    stop = Stop(frames=5000)
    with open_workers(scheduler=address) as workers:
        tally = measure(design, 0.05, stop, workers=workers, period=20)
    assert tally == measure(design, 0.05, stop, period=20)


def test_killing_a_worker_changes_no_count(address):
    with distributed.Client(address, set_as_default=False) as client:
        victim = min(client.run(os.getpid).values())
    stop = Stop(frames=100_000)
    killed_at = []

    def kill(state):
        if state.tally.frames > 5000 and not killed_at:
            os.kill(victim, signal.SIGKILL)
            killed_at.append(state.tally.frames)

    with open_workers(scheduler=address) as workers:
        tally = measure(TANNER, 0.04, stop, workers=workers, progress=kill)
    assert killed_at[0] < stop.frames
    assert tally == measure(TANNER, 0.04, stop)


def test_losing_the_scheduler_is_a_short_error(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 1)
    options = {"n_workers": 1, "threads_per_worker": 1, "processes": False, "protocol": "tcp://"}
    with distributed.LocalCluster(**options, **LOOPBACK) as local:

        def shut_down(state):
            if state.tally.frames:
                local.close()

        with (
            pytest.raises(GdbfError, match="lost the Dask scheduler"),
            open_workers(scheduler=local.scheduler_address) as workers,
        ):
            measure(TANNER, 0.04, Stop(frames=10**9), workers=workers, progress=shut_down)


def test_no_scheduler_at_the_address(gdbf, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        result = gdbf("simulate", "tanner-bsc", "--at", 0.04, "--scheduler", address)
    assert result.status == 2
    assert f"{address}: cannot reach a Dask scheduler" in result.err


def test_tuning_on_a_cluster_counts_as_a_local_run_does(gdbf, address, tmp_path):
    file = tmp_path / "tuned.toml"
    plain = ("--set", "flip_probability=1", "--set", "momentum=[]")
    # Few choices, so that the search ends when it has tried them all, long before its time.
    keys = {key: TANNER.settings()[key] for key in ("alpha", "delta", "flip_probability")}
    pins = [f"--choose={key}={value}" for key, value in {**keys, "momentum": "[],[2,1]"}.items()]
    flags = ("--at", 0.07, "--minutes", 10, "--scheduler", address, "-o", file, "--json")
    result = gdbf("tune", "tanner-bsc", *plain, *pins, *flags).json
    assert result["improved"] and result["settings"]["momentum"] == [2, 1]
    (point,) = result["candidate"]["points"]
    design = load_design(file)
    stop = Stop(frames=point["frames"])
    local = measure(design, 0.07, stop, seed=result["confirmation_seed"])
    assert local.word_errors == point["word_errors"]


def test_a_function_from_a_file_reaches_workers_that_lack_the_file(address, tmp_path):
    path = tmp_path / "rule.py"
    path.write_text("ONE = 1\ndef keep(design, frames):\n    return frames, [ONE] * len(frames)\n")
    decoder = load_decoder(path, "keep")
    path.unlink()
    stop = Stop(frames=600)
    with open_workers(scheduler=address) as workers:
        tally = measure(TANNER, 0.005, stop, workers=workers, decoder=decoder)
    assert tally == measure(TANNER, 0.005, stop, decoder=decoder)
