"""Where batches run: in worker processes on this machine, or in this process."""

import ctypes
import logging
import multiprocessing
import os
import signal
import sys
import threading
import traceback
from collections import deque
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import Future
from contextlib import closing, contextmanager, suppress
from multiprocessing import connection, resource_tracker
from multiprocessing.context import SpawnProcess
from types import ModuleType
from typing import Any, Protocol

from threadpoolctl import threadpool_limits

from blocks.runtime import BlockError
from blocks.runtime.core.replicas import usable_cores

MOST_WORKERS = 1024
_MOST_ON_WINDOWS = 61  # Python can wait for only about so many pipes there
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
    """Gives each call to a free worker, over a pipe of its own.

    Python's own pool can hang or print a traceback when its workers are killed with calls queued.
    """

    def __init__(self, count: int) -> None:
        self.count = count
        self._queue: deque[tuple[Future[Any], Callable[[], Any]]] = deque()
        self._processes: dict[Any, _WorkerProcess] = {}  # by our end of the pipe
        self._busy: dict[Any, Future[Any]] = {}

    def submit(self, call: Callable[[], Any]) -> Future[Any]:
        future: Future[Any] = Future()
        self._queue.append((future, call))
        return future

    def wait(self, futures: Collection[Future[Any]]) -> Collection[Future[Any]]:
        try:
            self._hand_out()
            while not (done := [future for future in futures if future.done()]):
                self._collect()
                self._hand_out()
        except (EOFError, ConnectionError):
            raise LostWorkerError(
                "a worker process died; it was killed, or a block crashed it"
            ) from None
        return done

    def close(self) -> None:
        """A worker holds nothing that is not lost anyway, and a stuck one would never leave."""
        started = [process for process in self._processes.values() if process.pid is not None]
        for process in started:
            process.kill()
        for process in started:
            process.join()
        for pipe in self._processes:
            pipe.close()

    def _hand_out(self) -> None:
        free = [pipe for pipe in self._processes if pipe not in self._busy]
        while free and self._queue:
            future, call = self._queue.popleft()
            if future.set_running_or_notify_cancel():
                self._busy[pipe := free.pop()] = future
                pipe.send(call)
        for _ in range(min(len(self._queue), self.count - len(self._processes))):
            ours, theirs = connection.Pipe()
            self._processes[ours] = _WorkerProcess(target=_serve, args=[theirs])
            self._busy[ours] = Future()  # until it says that it is ready
            with theirs:
                self._processes[ours].start()

    def _collect(self) -> None:
        ready = connection.wait(list(self._busy), _POLL_SECONDS)
        if not (ready or all(process.is_alive() for process in self._processes.values())):
            raise EOFError  # a process that a block has started holds the dead one's pipe open
        for pipe in [pipe for pipe in self._busy if pipe in ready]:
            (result, error), future = pipe.recv(), self._busy.pop(pipe)
            if error:
                future.set_exception(error)
            else:
                future.set_result(result)


class _WorkerProcess(SpawnProcess):
    def start(self) -> None:
        # Python would run the user's script again in the worker, and with it the sweep.
        main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
        try:
            with _ctrl_c_held_back():
                super().start()
        finally:
            sys.modules["__main__"] = main


@contextmanager
def local_workers(count: int | None = None) -> Iterator[Workers]:
    """`count` processes, by default one per core, that never outlive this one. 0 means none."""
    if count == 0:
        yield InProcess()
        return
    count = min(count or usable_cores(), _MOST_ON_WINDOWS if os.name == "nt" else MOST_WORKERS)
    with closing(_Pool(count)) as pool:
        yield pool


@contextmanager
def _ctrl_c_held_back() -> Iterator[None]:
    """A new process inherits the mask, which leaves Ctrl-C to the main process from the start."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        yield
        return
    resource_tracker.ensure_running()  # starting it would lift the mask
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _serve(pipe: Any) -> None:
    """A worker's program. Each message that it sends is a result and an error, or None for them."""
    _start_worker()
    outcome: tuple[Any, BaseException | None] = None, None
    with suppress(EOFError, ConnectionError):
        while True:
            pipe.send(outcome)
            call = pipe.recv()
            try:
                outcome = call(), None
            except BaseException as error:
                error.add_note(f"In a worker:\n{traceback.format_exc()}")
                outcome = None, error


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
