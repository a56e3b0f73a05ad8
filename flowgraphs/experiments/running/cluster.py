"""Running batches on a Dask cluster. Dask runs the batches of a lost worker again elsewhere.

All machines need the same Python and Dask. Warnings from blocks go to the workers' logs. Dask runs
whatever code its peers send, so it needs a trusted network, or its own TLS settings.
"""

from __future__ import annotations

import logging
import pickle
import time
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from blocks.runtime import BlockError
from flowgraphs.experiments.running.workers import Workers
from tinsic_dsp.errors import InputError

CONNECT_SECONDS = 10.0
NO_WORKER_SECONDS = 120.0
_POLL_SECONDS = 1.0


def _launcher() -> Callable[[bytes], Any]:
    """A function that Dask sends by value, so that only the worker need import this package."""
    return lambda call: pickle.loads(call)()  # noqa: S301


class _Cluster:
    def __init__(self, client: Any, wait: Callable[..., Any]) -> None:
        self._client = client
        self._wait = wait
        self._empty_since: float | None = None
        self._count_threads()

    def submit(self, call: Callable[[], Any]) -> Any:
        return self._client.submit(_launcher(), pickle.dumps(call), pure=False)

    def wait(self, futures: Collection[Any]) -> Collection[Any]:
        while not (done := [future for future in futures if future.done()]):
            with suppress(TimeoutError):
                self._wait(list(futures), _POLL_SECONDS, return_when="FIRST_COMPLETED")
            if time.monotonic() - self._asked > _POLL_SECONDS:
                self._count_threads()
        return done

    def _count_threads(self) -> None:
        """Follow the workers as they come and go, and give up if none stays."""
        threads = sum(self._client.nthreads().values())
        self.count, self._asked = max(threads, 1), time.monotonic()
        if threads:
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = self._asked
            logging.getLogger(__name__).warning("waiting for a worker to join the scheduler")
        elif self._asked - self._empty_since > NO_WORKER_SECONDS:
            raise BlockError(
                f"the scheduler has had no worker for {NO_WORKER_SECONDS:.0f} s; "
                "start one with `dask worker ADDRESS`, and run the same command to resume"
            )


@contextmanager
def cluster_workers(address: str) -> Iterator[Workers]:
    """The workers of the Dask scheduler at `address`."""
    try:
        import distributed
    except ImportError:
        raise InputError('`scheduler` needs Dask: pip install "tinsic-dsp[cluster]"') from None
    dask: Any = distributed
    try:
        client = dask.Client(address, timeout=CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({error}); "
            "start `dask scheduler`, and give the address that it prints"
        ) from None
    except Exception as error:  # the two ends may fail in any way if their protocols differ
        raise InputError(
            f"cannot talk to the Dask scheduler at {address} ({type(error).__name__}: {error}); "
            f"it and its workers need the same version of Dask as here, {dask.__version__}"
        ) from None
    try:
        yield _Cluster(client, dask.wait)
    except dask.KilledWorker:
        raise BlockError("one batch has crashed several workers; see their logs") from None
    except (ImportError, AttributeError, pickle.UnpicklingError) as error:
        raise InputError(
            f"a worker cannot load the sweep ({error}); install this version of tinsic-dsp there"
        ) from error
    except (CancelledError, dask.comm.CommClosedError):
        raise BlockError(f"lost the scheduler at {address}; the same command resumes") from None
    finally:
        client.close()
