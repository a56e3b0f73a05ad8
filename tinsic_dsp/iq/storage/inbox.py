"""A queue, bounded in bytes, that a thread of its own fills from a pipe or a socket."""

import threading
import time
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager

PAUSE_SECONDS = 0.1
_HOLD_SECONDS = 0.02  # the delay that joining messages may add, for a reader that keeps up
_OVERHEAD_BYTES = 64  # what Python spends on a queued message, however short

Feed = Generator[bytes | None, None, None]  # gives None now and then while nothing arrives


@contextmanager
def reading_ahead(feed: Feed, limit: int) -> Iterator[Iterator[bytes | None]]:
    """The messages of `feed`, of which about `limit` bytes may wait.

    None tells the reader to pass on what it has gathered. It comes when no message is waiting, soon
    after the first that it holds, and now and then in a pause. An error of the feed is raised after
    the messages that came before it.
    """
    inbox = _Inbox(limit)
    thread = threading.Thread(target=inbox.fill, args=(feed,), name="tinsic-inbox", daemon=True)
    thread.start()
    try:
        yield inbox.take()
    finally:
        inbox.close()
        thread.join(10 * PAUSE_SECONDS)  # on Windows it may be stuck in a read


class _Inbox:
    def __init__(self, limit: int) -> None:
        self._room = limit
        self._messages: deque[bytes] = deque()
        self._changed = threading.Condition()
        self._open = True
        self._error: Exception | None = None

    def fill(self, feed: Feed) -> None:
        try:
            with closing(feed):
                for message in feed:
                    if not self._put(message):
                        return
        except Exception as error:
            self._error = error
        finally:
            self.close()

    def take(self) -> Iterator[bytes | None]:
        due: float | None = None
        while True:
            with self._changed:
                patience = PAUSE_SECONDS if due is None else due - time.monotonic()
                self._changed.wait_for(lambda: self._messages or not self._open, patience)
                if not (self._messages or self._open):
                    break
                message = self._messages.popleft() if self._messages else None
                self._room += 0 if message is None else len(message) + _OVERHEAD_BYTES
                self._changed.notify_all()
            due = None if message is None else due or time.monotonic() + _HOLD_SECONDS
            yield message
        if self._error:
            raise self._error

    def close(self) -> None:
        with self._changed:
            self._open = False
            self._changed.notify_all()

    def _put(self, message: bytes | None) -> bool:
        """Queue a message and wait until there is room for the next; False once closed."""
        with self._changed:
            if message is not None:
                self._messages.append(message)
                self._room -= len(message) + _OVERHEAD_BYTES
                self._changed.notify_all()
            self._changed.wait_for(lambda: self._room > 0 or not self._open)
            return self._open
