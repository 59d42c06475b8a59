"""Workers on a Dask cluster. The scheduler runs a lost worker's jobs again."""

import importlib
import logging
import math
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, InvalidStateError
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from gdbf_model import GdbfError
from gdbf_sim.campaign.provenance import JOBS, source_digest

T = TypeVar("T")

_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 5


class Cluster:
    """A Dask client behind the interface of `Workers`."""

    def __init__(self, distributed: Any, client: Any, address: str) -> None:
        self._distributed = distributed
        self._client = client
        self._address = address
        self._digest = source_digest(JOBS)
        self._threads: int | None = None
        self._counted_at = -math.inf

    @property
    def count(self) -> int:
        if time.monotonic() - self._counted_at > _RECOUNT_SECONDS:
            self._count_threads()
        return self._threads or 1

    def _count_threads(self) -> None:
        with self._reporting():
            threads = sum(self._client.nthreads().values())
        already_warned = self._threads == 0
        if not threads and not already_warned:
            warnings.warn(f"{self._address} has no workers; waiting for one", stacklevel=3)
        self._threads = threads
        self._counted_at = time.monotonic()

    def submit(self, job: Callable[..., T], /, *args: Any) -> Future[T]:
        future: Future[T] = Future()
        with self._reporting():
            remote = self._client.submit(_RemoteJob(self._digest, job, args), pure=False)

        def deliver(_: object) -> None:
            with suppress(InvalidStateError):  # The caller has cancelled it meanwhile.
                try:
                    with self._reporting():
                        future.set_result(remote.result())
                except Exception as error:
                    future.set_exception(error)

        future.add_done_callback(lambda _: remote.release())
        remote.add_done_callback(deliver)
        return future

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        """Turn the failures of the cluster itself into a GdbfError."""
        try:
            yield
        except self._distributed.KilledWorker:
            raise GdbfError(f"{self._address}: several workers died on the same job") from None
        except (Exception, CancelledError) as error:
            lost = isinstance(error, CancelledError | self._distributed.comm.CommClosedError)
            if lost or self._client.status != "running":
                raise GdbfError(f"{self._address}: lost the Dask scheduler") from None
            raise

    def check_installed(self) -> None:
        """Refuse workers that cannot load a job, before Dask retries it on each of them."""

        # Dask sends a local function whole, so this one runs on a worker without gdbf too.
        def installed_digest() -> str | None:
            try:
                provenance = __import__("gdbf_sim.campaign.provenance", fromlist=["JOBS"])
            except ImportError:
                return None
            return str(provenance.source_digest(provenance.JOBS))

        with self._reporting():
            digests = self._client.run(installed_digest, on_error="return")
        for worker, digest in digests.items():
            if digest != self._digest:
                raise _other_code(f"worker {worker}", digest, self._digest)


def _other_code(worker: str, installed: object, wanted: str) -> GdbfError:
    """Return the error for a worker that gave `installed` when asked for its code's digest."""
    if isinstance(installed, str):
        has = f"other code ({installed})"
    else:
        has = "no gdbf, or an earlier one"
    advice = f"install this very gdbf ({wanted}) there, and restart it"
    return GdbfError(f"{worker} has {has}; {advice}")


class _RemoteJob:
    """A job that hides its arguments, as Dask would rebuild their dataclasses and tuples."""

    def __init__(self, digest: str, job: Callable[..., Any], args: tuple[Any, ...]) -> None:
        self.digest = digest
        self.job = job
        self.args = args

    def __call__(self) -> Any:
        # Workers may join at any time, so every job checks their code.
        installed = source_digest(JOBS)
        if installed != self.digest:
            raise _other_code("a worker", installed, self.digest)
        return self.job(*self.args)


@contextmanager
def connect(address: str) -> Iterator[Cluster]:
    """Connect to the cluster of the scheduler at `address`, which stays up afterwards."""
    try:
        distributed = importlib.import_module("distributed")
    except ImportError:
        raise GdbfError("a scheduler needs Dask: pip install 'dask[distributed]'") from None
    if not address.strip():
        raise GdbfError("the scheduler's address is empty; it looks like tcp://HOST:8786")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise GdbfError(f"{address}: cannot reach a Dask scheduler: {error}") from None

    try:
        cluster = Cluster(distributed, client, address)
        cluster.check_installed()
        yield cluster
    finally:
        _close(client)


def _close(client: Any) -> None:
    # Closing ends any attempt to reconnect, which Dask logs with a traceback.
    log = logging.getLogger("distributed.client")
    was_disabled = log.disabled
    log.disabled = True
    try:
        client.close()
    finally:
        log.disabled = was_disabled
