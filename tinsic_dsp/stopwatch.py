"""A stopwatch that threads can share, and the one that measures compilation."""

import threading
import time


class Stopwatch:
    """Counts the seconds during which at least one thread is between `start` and `stop`."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._users = 0
        self._started = 0.0
        self._total = 0.0

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Stopwatch, ()  # a copy starts from zero, since a lock cannot be copied

    def __enter__(self) -> None:
        self.start()

    def __exit__(self, *_exception: object) -> None:
        self.stop()

    def start(self) -> None:
        """Begin an interval. Intervals may overlap or nest."""
        with self._lock:
            if not self._users:
                self._started = time.perf_counter()
            self._users += 1

    def stop(self) -> None:
        """End an interval."""
        with self._lock:
            if self._users == 1:
                self._total += time.perf_counter() - self._started
            self._users = max(self._users - 1, 0)

    @property
    def is_running(self) -> bool:
        """Whether an interval is open."""
        return self._users > 0

    @property
    def seconds(self) -> float:
        """The total so far, including an interval that is still open."""
        with self._lock:
            return self._total + (time.perf_counter() - self._started if self._users else 0.0)


# Runs while this process compiles kernels or loads them from the cache. It is kept apart from
# `tinsic_dsp.compiling`, so that reading it does not import numba.
COMPILING = Stopwatch()
