"""Ctrl-C, and the signals that `timeout`, Slurm, systemd or a closing terminal send instead."""

import contextlib
import logging
import math
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from types import FrameType
from typing import Any

from blocks.runtime.core.control import TICK_SECONDS, Control

TERMINATIONS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
# Nobody repeats a SIGTERM, so after one a block that takes this long for a value is given up.
STUCK_SECONDS = 2.5

# `timeout` and other wrappers deliver one signal twice. Only a person is quick to repeat one.
_CTRL_C_ECHO_SECONDS = 0.02
_TERMINATION_ECHO_SECONDS = 1.0

_log = logging.getLogger(__name__)


class Handler:
    """A signal handler that only notes what came. A fork of the process does not inherit it."""

    def __init__(self) -> None:
        self.received: list[int] = []

    def __call__(self, number: int, _frame: FrameType | None) -> None:
        self.received.append(number)


class _Interrupter(Handler):
    """A signal handler that raises KeyboardInterrupt, but not for an echo."""

    def __init__(self) -> None:
        super().__init__()
        self.last_answered = -math.inf

    def __call__(self, number: int, _frame: FrameType | None) -> None:
        echo = _CTRL_C_ECHO_SECONDS if number == signal.SIGINT else _TERMINATION_ECHO_SECONDS
        now = time.monotonic()  # read once, since the echo's handler may run during any call
        if now - self.last_answered >= echo:
            self.last_answered = now
            self.respond(number)

    def respond(self, number: int) -> None:
        raise KeyboardInterrupt


class _Stopper(_Interrupter):
    """Lets the first signal stop a run, and the second abort it."""

    def __init__(self, control: Control, longest_call: Callable[[], float]) -> None:
        super().__init__()
        self._control = control
        self._longest_call = longest_call
        self._over = threading.Event()
        self._timer: threading.Thread | None = None

    def respond(self, number: int) -> None:
        if self._control.interrupted:
            raise KeyboardInterrupt
        self._control.interrupted = True
        self._control.stop()
        advice = "; press Ctrl-C again to stop at once"
        if number != signal.SIGINT:
            advice = f" after {signal.Signals(number).name}"
            self._timer = threading.Thread(target=self._repeat_if_stuck, args=[number], daemon=True)
            self._timer.start()
        _warn(f"finishing the frames under way{advice}")

    def close(self) -> None:
        self._over.set()
        if self._timer:
            self._timer.join()

    def _repeat_if_stuck(self, number: int) -> None:
        self._over.wait(STUCK_SECONDS)
        while not self._over.wait(TICK_SECONDS):
            if self._longest_call() >= STUCK_SECONDS:
                os.kill(os.getpid(), number)
                _warn("a block does not return, so the run stops at once")
                self._over.wait(STUCK_SECONDS)  # its `stop` may get stuck too


@contextmanager
def terminating_like_ctrl_c() -> Iterator[None]:
    """Let SIGTERM and SIGHUP raise KeyboardInterrupt, so that a program cleans up."""
    with _handling(TERMINATIONS, _Interrupter()):
        yield


@contextmanager
def stopping_on_signals(control: Control, longest_call: Callable[[], float]) -> Iterator[None]:
    """Let signals stop a run. `longest_call` tells for how long a block may have been stuck."""
    # A pool of processes ends its workers by SIGTERM, and would wait for one that went on.
    others = [] if multiprocessing.parent_process() else TERMINATIONS
    stopper = _Stopper(control, longest_call)
    with _handling([signal.SIGINT, *others], stopper), contextlib.closing(stopper):
        yield


@contextmanager
def _handling(numbers: list[signal.Signals], handler: _Interrupter) -> Iterator[None]:
    """Take over those signals that the program neither handles nor ignores."""
    with ExitStack() as restore:
        for number in numbers if threading.current_thread() is threading.main_thread() else ():
            before = signal.getsignal(number)
            if before is _default_of(number) or type(before) is _Interrupter:
                restore.callback(_hand_back, number, handler, before)
                signal.signal(number, handler)
        yield


def _hand_back(number: int, handler: _Interrupter, before: Any) -> None:
    if isinstance(before, _Interrupter):  # a run may end before the echo of its signal comes
        before.last_answered = max(before.last_answered, handler.last_answered)
    signal.signal(number, before)


def _default_of(number: int) -> Any:
    return signal.default_int_handler if number == signal.SIGINT else signal.SIG_DFL


def _restore_defaults() -> None:
    """A process that a block forks, as `multiprocessing` does, must still end on SIGTERM."""
    for number in (signal.SIGINT, *TERMINATIONS):
        if isinstance(signal.getsignal(number), Handler):
            signal.signal(number, _default_of(number))
            signal.set_wakeup_fd(-1)  # or else its signals would count as its parent's


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_restore_defaults)


def _warn(text: str) -> None:
    # The signal may have come in the middle of a write to standard error, or closed it.
    with contextlib.suppress(RuntimeError, OSError):
        _log.warning("%s", text)
