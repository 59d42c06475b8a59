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
        self._distributed, self._client, self._address = distributed, client, address
        self._threads, self._counted_at = -1, -math.inf
        self._code = source_digest(JOBS)

    @property
    def count(self) -> int:
        if time.monotonic() - self._counted_at > _RECOUNT_SECONDS:
            with self._reporting():
                threads = sum(self._client.nthreads().values())
            if not threads and self._threads:
                warnings.warn(f"{self._address} has no workers; waiting for one", stacklevel=2)
            self._threads, self._counted_at = threads, time.monotonic()
        return max(self._threads, 1)

    def submit(self, job: Callable[..., T], /, *args: Any) -> Future[T]:
        future: Future[T] = Future()
        with self._reporting():
            remote = self._client.submit(_Job(self._code, job, args), pure=False)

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

        def code_there() -> str | None:  # Dask sends a local function whole, so it needs no gdbf.
            try:
                provenance = __import__("gdbf_sim.campaign.provenance", fromlist=["JOBS"])
            except ImportError:
                return None
            return str(provenance.source_digest(provenance.JOBS))

        with self._reporting():
            found = self._client.run(code_there, on_error="return")
        for worker, theirs in found.items():
            if theirs != self._code:
                raise _other_code(f"worker {worker}", theirs, self._code)


def _other_code(worker: str, theirs: object, ours: str) -> GdbfError:
    has = f"other code ({theirs})" if isinstance(theirs, str) else "no gdbf, or an earlier one"
    return GdbfError(f"{worker} has {has}; install this very gdbf ({ours}) there, and restart it")


class _Job:
    """Hides the arguments from Dask, which would rebuild every dataclass and tuple in them."""

    def __init__(self, wanted: str, job: Callable[..., Any], args: tuple[Any, ...]) -> None:
        self.wanted, self.job, self.args = wanted, job, args

    def __call__(self) -> Any:
        # Workers may join at any time.
        if (theirs := source_digest(JOBS)) != self.wanted:
            raise _other_code("a worker", theirs, self.wanted)
        return self.job(*self.args)


@contextmanager
def connect(address: str) -> Iterator[Cluster]:
    """The cluster of the scheduler at `address`, which stays up afterwards."""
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
    was_disabled, log.disabled = log.disabled, True
    try:
        client.close()
    finally:
        log.disabled = was_disabled
