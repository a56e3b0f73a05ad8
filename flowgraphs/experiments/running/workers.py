"""Where batches run: in worker processes on this machine, or in this process."""

import ctypes
import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from multiprocessing.context import SpawnContext, SpawnProcess
from types import ModuleType
from typing import Any, Protocol

from threadpoolctl import threadpool_limits

from blocks.runtime import BlockError
from blocks.runtime.core.replicas import usable_cores

MOST_WORKERS = 1024
_MOST_ON_WINDOWS = 61  # Python's limit there
_POLL_SECONDS = 0.5  # on Windows, Ctrl-C cannot end a wait that has no time limit
_PR_SET_PDEATHSIG = 1  # from linux/prctl.h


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
        return self._executor.submit(call)

    def wait(self, futures: Collection[Future[Any]]) -> Collection[Future[Any]]:
        while not (done := wait(futures, _POLL_SECONDS, FIRST_COMPLETED).done):
            pass
        return done


class _WorkerProcess(SpawnProcess):
    def start(self) -> None:
        # Python would run the user's script again in the worker, and with it the sweep.
        main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
        try:
            with _ctrl_c_held_back():
                super().start()
        finally:
            sys.modules["__main__"] = main


class _Spawner(SpawnContext):
    """Keeps the processes that a pool starts, so that they can be killed."""

    def __init__(self) -> None:
        self.processes: list[_WorkerProcess] = []

    def Process(self, *values: Any, **named: Any) -> _WorkerProcess:  # type: ignore[override]  # noqa: N802
        self.processes.append(_WorkerProcess(*values, **named))
        return self.processes[-1]


@contextmanager
def local_workers(count: int | None = None) -> Iterator[Workers]:
    """`count` processes, by default one per core, that never outlive this one. 0 means none."""
    if count == 0:
        yield InProcess()
        return
    count = min(count or usable_cores(), _MOST_ON_WINDOWS if os.name == "nt" else MOST_WORKERS)
    spawner = _Spawner()
    executor = ProcessPoolExecutor(count, spawner, _start_worker)
    try:
        yield _Pool(executor, count)
    except BrokenProcessPool:
        raise LostWorkerError(
            "a worker process died; it was killed, or a block crashed it"
        ) from None
    finally:
        # A worker holds nothing that is not lost anyway, and a stuck one would never ask to leave.
        for process in spawner.processes:
            if process.pid is not None:
                process.kill()
        executor.shutdown(cancel_futures=True)


@contextmanager
def _ctrl_c_held_back() -> Iterator[None]:
    """A new process inherits the mask, which leaves Ctrl-C to the main process from the start."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        yield
        return
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _start_worker() -> None:
    def exit_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=exit_with_parent, daemon=True).start()
    if sys.platform == "linux":  # this works even while a compiled loop holds the GIL
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    threadpool_limits(1)  # the other cores have workers of their own
    logging.basicConfig(format="warning: %(message)s")
    with suppress(OSError):  # a program with no console has no such streams
        os.dup2(2, 1)  # what a user's block prints must not land among the results
