"""Signals and time limits end a frame that would run for minutes."""

import _thread
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest

from gdbf_model import GdbfError, load_design
from gdbf_model.interrupts import Interrupted, interruptible
from gdbf_sim.campaign import Stop, Tally, measure
from gdbf_sim.engines import batches, decode_batch, run_batch

SOON = 20
"""Seconds that allow for compiling on a busy machine. The work that is ended takes far longer."""


def endless(name):
    return load_design(name, max_iterations=500_000)


@contextmanager
def ends_soon(error, after_a_moment=lambda: None, match=None):
    timer = threading.Timer(0.3, after_a_moment)
    began = time.monotonic()
    with pytest.raises(error, match=match):
        yield timer.start
    assert time.monotonic() - began < SOON
    for thread in threading.enumerate():
        if thread.name == "gdbf-kernel":
            thread.join(SOON)
            assert not thread.is_alive()


@pytest.mark.parametrize(
    ("name", "decoder", "kernel"),
    [
        ("flash-retry", "hardware", "serial"),
        ("flash-retry", "hardware", "sliced"),
        ("flash-bsc", "hardware", "serial"),
        ("flash-bsc", "hardware", "sliced"),
        ("flash-bsc", "bp-1000", "serial"),
    ],
)
def test_a_signal_ends_the_kernel_of_a_worker(name, decoder, kernel, use_kernel):
    use_kernel(kernel)
    design = endless(name)
    with (
        ends_soon(Interrupted, lambda: signal.raise_signal(signal.SIGTERM)) as start_timer,
        interruptible(),
        ThreadPoolExecutor(1) as pool,
    ):
        job = pool.submit(run_batch, design, decoder, 0.1, 1, 0, 2000)
        start_timer()
        while not job.done():
            time.sleep(0.01)
    assert isinstance(job.exception(), Interrupted)


def test_ctrl_c_ends_a_kernel_that_the_main_thread_called():
    design = endless("flash-retry")
    samples = np.random.default_rng(1).integers(2, size=(4, design.code.n))
    with ends_soon(KeyboardInterrupt, _thread.interrupt_main) as start_timer:
        start_timer()
        decode_batch(design, samples)


def test_a_time_limit_ends_a_point_within_a_frame(monkeypatch):
    monkeypatch.setattr(batches, "_GRACE_SECONDS", 0.05)
    design = endless("flash-retry")
    with ends_soon(GdbfError, match="no frame at 0.1 ended within the time limit"):
        measure(design, 0.1, Stop(seconds=0.05))
    resumed = measure(design, 0.1, Stop(seconds=0.05), resume=Tally(frames=3))
    assert resumed.frames == 3


def test_a_time_limit_ends_the_frames_of_a_search(monkeypatch):
    monkeypatch.setattr(batches, "_GRACE_SECONDS", 0.05)
    with ends_soon(TimeoutError):
        batches.run_frames(endless("flash-retry"), 0.1, 1, 0, np.arange(4), time.monotonic())
