"""Where jobs run: threads of this process, or a Dask cluster."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, Protocol, TypeVar

from gdbf_model import GdbfError

T = TypeVar("T")

MAX_WORKERS = 1024


class Workers(Protocol):
    """Runs picklable jobs. Any number of threads may submit to it."""

    @property
    def count(self) -> int:
        """How many jobs run at once, which is at least 1."""

    def submit(self, job: Callable[..., T], /, *args: Any) -> Future[T]:
        """Queue `job(*args)`."""


class _Threads(ThreadPoolExecutor):
    """Workers in this process, which share its compiled code and end with it.

    They run in parallel, because the engines release the GIL.
    """

    def __init__(self, count: int) -> None:
        super().__init__(count, thread_name_prefix="gdbf")
        self.count = count


@contextmanager
def open_workers(count: int | None = None, *, scheduler: str | None = None) -> Iterator[Workers]:
    """Open `count` threads, by default one a core, or the workers of the Dask `scheduler`."""
    if scheduler is not None:
        if count is not None:
            raise GdbfError("give a number of workers or a scheduler, not both")
        from gdbf_sim.campaign.cluster import connect

        with connect(scheduler) as cluster:
            yield cluster
        return

    if count is not None and not 1 <= count <= MAX_WORKERS:
        raise GdbfError(f"the number of workers must be from 1 to {MAX_WORKERS}, not {count}")
    threads = _Threads(count or cores())
    try:
        yield threads
    finally:
        threads.shutdown(wait=False, cancel_futures=True)


@contextmanager
def borrow(workers: Workers | None) -> Iterator[Workers]:
    """Use the caller's workers, which stay open, or else a thread a core for the time being."""
    if workers is not None:
        yield workers
        return
    with open_workers() as opened:
        yield opened


def cores() -> int:
    """Return how many cores this process may use, which a batch system may have narrowed."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
