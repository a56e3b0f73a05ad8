"""A line of progress for a sweep that is run from Python."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_REFRESH_SECONDS = 1.0


@contextmanager
def progress_line(description: str, total: float, done: Callable[[], float]) -> Iterator[None]:
    """Show the fraction done and the time left, in a terminal or a notebook."""
    if not (sys.stderr and (sys.stderr.isatty() or "ipykernel" in sys.modules)):
        yield
        return
    start, finished = time.monotonic(), threading.Event()

    def refresh() -> None:
        shown = ""
        while not finished.wait(_REFRESH_SECONDS):
            fraction = done() / total
            left = (
                f", {(time.monotonic() - start) * (1 / fraction - 1):.0f} s left"
                if fraction
                else ""
            )
            shown = f"{description} {fraction:.0%} done{left}".ljust(len(shown))
            print(f"\r{shown}", end="", file=sys.stderr, flush=True)
        if shown:
            print(f"\r{' ' * len(shown)}\r", end="", file=sys.stderr, flush=True)

    thread = threading.Thread(target=refresh, daemon=True)
    thread.start()
    try:
        yield
    finally:
        finished.set()
        thread.join()
