"""The switches of one run, which every thread watches: stop the sources, or abort."""

import logging
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from blocks.runtime.core.errors import Aborted

TICK_SECONDS = 0.05  # no wait lasts longer without a look at the switches
TICK_MS = round(1000 * TICK_SECONDS)

_ECHO_SECONDS = 0.02  # `timeout` and other wrappers deliver one Ctrl-C twice

_log = logging.getLogger(__name__)


class Control:
    """Plain flags, so that a signal handler may set them and reading one costs nothing."""

    def __init__(self) -> None:
        self.interrupted = False
        self.aborted = False
        self.errors: list[BaseException] = []  # the first is the cause, the rest its effects
        self._stopping = False
        self._interrupted_at = 0.0

    def is_stopping(self) -> bool:
        return self._stopping

    def stop(self) -> None:
        """End the sources, and let what they have sent run through."""
        self._stopping = True

    def abort(self, error: BaseException) -> None:
        """End every block at once because of `error`."""
        if not isinstance(error, Aborted):
            self.errors.append(error)
        self.aborted = self._stopping = True

    def raise_first_error(self) -> None:
        if self.errors:
            raise self.errors[0]

    def check(self) -> None:
        """Unwind the calling thread if the run has been aborted."""
        if self.aborted:
            raise Aborted

    @contextmanager
    def handling_ctrl_c(self) -> Iterator[None]:
        """Let a first Ctrl-C stop the run and a second abort it, unless the program handles it."""
        in_main_thread = threading.current_thread() is threading.main_thread()
        if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return
        signal.signal(signal.SIGINT, self._on_ctrl_c)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def _on_ctrl_c(self, _signal: int, _frame: FrameType | None) -> None:
        if self.interrupted:
            if time.monotonic() - self._interrupted_at < _ECHO_SECONDS:
                return
            raise KeyboardInterrupt
        self.interrupted, self._interrupted_at = True, time.monotonic()
        self.stop()
        try:
            _log.warning("finishing the frames under way; press Ctrl-C again to stop at once")
        except RuntimeError:  # the signal arrived in the middle of a write to standard error
            return
