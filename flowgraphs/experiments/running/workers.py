"""Where batches run: in worker processes on this machine, or in this process."""

import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from multiprocessing.connection import Connection
from typing import Any, Protocol

from threadpoolctl import threadpool_limits

from blocks.runtime import BlockError
from blocks.runtime.core.replicas import usable_cores


class LostWorkerError(BlockError):
    """A worker runs whole flowgraphs, so nothing tells which block it was in."""


class Workers(Protocol):
    """Runs calls somewhere. The futures need only `result` and `cancel`."""

    @property
    def count(self) -> int:
        """How many calls can run at once."""

    def submit(self, call: Callable[[], Any]) -> Any:
        """Start `call`, and return its future."""

    def wait(self, futures: Collection[Any]) -> Collection[Any]:
        """Block until some of `futures` are done, and return those."""


class InProcess:
    """Runs each call at once, where a debugger can see it."""

    count = 1

    def submit(self, call: Callable[[], Any]) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(call())
        return future

    def wait(self, futures: Collection[Future[Any]]) -> Collection[Future[Any]]:
        return list(futures)


class _Pool:
    def __init__(self, executor: ProcessPoolExecutor, count: int) -> None:
        self._executor = executor
        self.count = count

    def submit(self, call: Callable[[], Any]) -> Future[Any]:
        # A worker inherits this mask, which leaves Ctrl-C to the main process from the start.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            return self._executor.submit(call)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def wait(self, futures: Collection[Future[Any]]) -> Collection[Future[Any]]:
        return wait(futures, return_when=FIRST_COMPLETED).done


@contextmanager
def local_workers(count: int | None = None) -> Iterator[Workers]:
    """`count` processes, by default one a core, that never outlive this one. 0 means none."""
    if count == 0:
        yield InProcess()
        return
    count = count or usable_cores()
    context = multiprocessing.get_context("spawn")
    lifeline, held_end = context.Pipe(duplex=False)
    executor = ProcessPoolExecutor(count, context, _start_worker, (lifeline,))
    try:
        yield _Pool(executor, count)
    except BrokenProcessPool:
        raise LostWorkerError(
            "a worker process died; it was killed, or a block crashed it"
        ) from None
    finally:
        held_end.close()
        executor.shutdown(cancel_futures=True)
        lifeline.close()


def _start_worker(lifeline: Connection) -> None:
    def exit_when_cut() -> None:
        lifeline.poll(None)
        os._exit(0)

    threadpool_limits(1)  # the other cores have workers of their own
    logging.basicConfig(format="warning: %(message)s")
    os.dup2(2, 1)  # what a user's block prints must not land among the results
    threading.Thread(target=exit_when_cut, daemon=True).start()
