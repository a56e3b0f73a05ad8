"""The count at one point, which depends on the frames alone and never on who ran them when."""

from collections.abc import Iterable

from flowgraphs.experiments.estimates.points import Stop
from flowgraphs.experiments.results.rows import ResultRow
from tinsic_dsp.scoring import Score

_SMALLEST_BATCH = 4
_LARGEST_BATCH = 64


class Tally:
    """Hands out batches of frames, and adds up their rows in frame order until `stop` is reached.

    Batches end at the same frames in every run, and `stop` is asked only there. So a resumed
    sweep, which passes in its `stored` rows, ends exactly where an unbroken one would.
    """

    def __init__(self, stop: Stop, stored: Iterable[ResultRow] = ()) -> None:
        self.stop = stop
        self.score = Score()
        self.frames_needed = stop.frames_needed(self.score)
        self._stored = {row.first_frame: row for row in stored}
        self._early: dict[int, ResultRow] = {}
        self._handed_out = 0
        self._advance()

    @property
    def finished(self) -> bool:
        return self.score.frames >= self.frames_needed

    @property
    def fraction_handed_out(self) -> float:
        """1 or more when the batches that are running should be enough."""
        return self._handed_out / max(self.frames_needed, 1)

    def next_batch(self) -> range:
        """The frames to run next."""
        first = self._handed_out
        gap_ends = (start for start in self._stored if start > first)
        self._handed_out = min(batch_end(first), self.stop.frames, *gap_ends)
        batch = range(first, self._handed_out)
        self._skip_stored()
        return batch

    def accept(self, row: ResultRow) -> list[ResultRow]:
        """Take a batch's result, in any order, and return the new rows that now count."""
        self._early[row.first_frame] = row
        return self._advance()

    def _advance(self) -> list[ResultRow]:
        counted = []
        while not self.finished:
            if row := self._early.pop(self.score.frames, None):
                counted.append(row)
            elif not (row := self._stored.get(self.score.frames)):
                break
            self.score += row.score
            self.frames_needed = self.stop.frames_needed(self.score)
        self._skip_stored()
        return counted

    def _skip_stored(self) -> None:
        while row := self._stored.get(self._handed_out):
            self._handed_out += row.score.frames


def batch_end(frame: int) -> int:
    """The end of the batch that holds `frame`. Batches grow, to keep long runs' files short.

    >>> [batch_end(frame) for frame in (0, 3, 4, 100, 1000)]
    [4, 4, 8, 106, 1052]
    """
    end = 0
    while end <= frame:
        size = max(_SMALLEST_BATCH, end // 16)
        if size >= _LARGEST_BATCH:
            return frame + _LARGEST_BATCH - (frame - end) % _LARGEST_BATCH
        end += size
    return end
