"""The switches of one run, which every thread watches: stop the sources, or abort."""

from blocks.runtime.core.errors import Aborted
from tinsic_dsp.stopwatch import Stopwatch

TICK_SECONDS = 0.05  # no wait lasts longer without a look at the switches
TICK_MS = round(1000 * TICK_SECONDS)


class Control:
    """Plain flags, so that a signal handler may set them and reading one costs nothing."""

    def __init__(self) -> None:
        self.interrupted = False
        self.aborted = False
        self.errors: list[BaseException] = []  # the first is the cause, the rest its effects
        self.working = Stopwatch()  # runs while any block but a source is at work
        self._stopping = False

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
