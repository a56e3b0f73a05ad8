"""A progress bar that asks how far the work is, so the work need not know of it."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tinsic_dsp.printing import printable


@contextmanager
def progress(description: str, total: float | None, done: Callable[[], float]) -> Iterator[None]:
    """Show `done()` out of `total` with the time left, if standard error is a terminal."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield
        return

    from rich.console import Console
    from rich.live import Live
    from rich.progress import MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

    # Without `soft_wrap`, rich would break a long row of results at a space, even in a payload.
    console = Console(stderr=True, markup=False, emoji=False, highlight=False, soft_wrap=True)
    label, columns = TextColumn("{task.description}", markup=False), Progress.get_default_columns()
    if total is None:  # a live stream has no end to count towards
        count = TextColumn("{task.completed:,.0f} in")
        bar = Progress(label, count, TimeElapsedColumn(), console=console)
    else:
        bar = Progress(label, *columns[1:], MofNCompleteColumn(), console=console)
    task = bar.add_task(printable(description), total=total)

    def updated_bar() -> Progress:
        bar.update(task, completed=done())
        return bar

    # Results for the same terminal must go through the display, to appear above the bar.
    with Live(
        get_renderable=updated_bar,
        console=console,
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
    ):
        yield
