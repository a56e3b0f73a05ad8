"""A queue, bounded in bytes, that a thread of its own fills from a pipe or a socket."""

import threading
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager

PAUSE_SECONDS = 0.1
_OVERHEAD_BYTES = 64  # what Python spends on a queued message, however short

Feed = Generator[bytes | None, None, None]  # gives None now and then while nothing arrives


@contextmanager
def reading_ahead(feed: Feed, limit: int) -> Iterator[Iterator[bytes | None]]:
    """The messages of `feed`, with None for each pause. About `limit` bytes may wait.

    An error of the feed is raised after the messages that came before it.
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
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._messages or not self._open, PAUSE_SECONDS)
                if not (self._messages or self._open):
                    break
                message = self._messages.popleft() if self._messages else None
                self._room += 0 if message is None else len(message) + _OVERHEAD_BYTES
                self._changed.notify_all()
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
