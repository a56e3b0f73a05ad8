"""What a process remembers of recent messages, so that it need not send again what they held.

Entries go round a ring of stations, and each travels only as far as later ones cite it. So a
station may cite those that it has just read, and its own last one if any of them cites that. Older
entries are forgotten, and their memory is used again while it is still in the CPU's caches.
"""

from collections.abc import Sequence
from typing import Any

from blocks.runtime.serial.catalog import Catalog
from blocks.runtime.serial.entries import Entry, EntryReader, EntryWriter


class Journal:
    """One station's record of one frame in a ring. With one station, it serves a plain edge."""

    def __init__(self, catalog: Catalog, stations: int = 1) -> None:
        self._stations = stations
        self._writer, self._reader = EntryWriter(), EntryReader(catalog)
        self._recent: dict[int, Entry] = {}
        self._came: list[Entry] = []  # since the last one was written

    def clear(self) -> None:
        """Let the next entry cite nothing."""
        self._came = []

    def read(self, messages: Sequence[memoryview]) -> Any:
        """The value of an entry, which comes after those that it cites."""
        self._came = []
        for message in messages:
            entry, value = self._reader.read(message, self._recent)
            self._came.append(entry)
            self._keep(entry)
        return value

    def write(self, value: Any) -> tuple[bytes, list[int]]:
        """A value's entry, and the indices of the messages just read that must go before it."""
        came, self._came = self._came, []
        number = came[-1].number + 1 if came else 0
        own = number - self._stations
        has_come_round = any(own in earlier.cited for earlier in came)
        citable = [self._recent[own], *came] if has_come_round else came
        entry, message = self._writer.write(number, value, citable)
        self._keep(entry)
        needed = set(entry.cited)
        for earlier in reversed(came):
            if earlier.number in needed:
                needed.update(earlier.cited)
        needed.discard(own + 1)  # the next station made that one itself
        return message, [index for index, earlier in enumerate(came) if earlier.number in needed]

    def _keep(self, entry: Entry) -> None:
        kept = range(entry.number - self._stations + 1, entry.number)
        self._recent = {number: each for number, each in self._recent.items() if number in kept}
        self._recent[entry.number] = entry
