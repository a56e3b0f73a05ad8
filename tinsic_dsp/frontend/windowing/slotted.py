"""Finding and following the slots of users who share neither carrier nor clock.

The power of the stream suggests where frames begin (`power_edges.py`). Trial decoding of the
loudest slots confirms that, and the users that it finds correct the grid (`grid.py`).
"""

import logging
import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from tinsic_dsp.arrays import Doubles
from tinsic_dsp.frontend.stage import Batching
from tinsic_dsp.frontend.windowing.cutting import Cutter
from tinsic_dsp.frontend.windowing.grid import Grid, Sightings
from tinsic_dsp.frontend.windowing.power_edges import best_starts, reach_for, start_scores
from tinsic_dsp.windows import BurstWords, Window, implied_range

_SLOTS_TRIED = 20  # in each frame; that many users fix the grid to an eighth of the delay spread
_FIRM = 6  # users found in one frame, under which the grid is checked against the power
_FRAMES_POOLED = 3
# In nats: the lead that a start needs over most others, or over the grid; and how far behind the
# best one another is still tried. A hash tells slots apart, so then all that are close are tried.
_CLEAR, _BETTER, _CLOSE = 12.0, 6.0, 20.0
_CUT_HINT = 5.0  # recordings are often cut at a frame's start
_STARTS_TRIED, _STARTS_TRIED_WITH_A_HASH = 4, 64
# In a wrong slot a user fails its hash, and one in ten or so then gives a false codeword.
_USERS_TO_TRUST_A_HASH = 3
_LARGEST_DOUBT = 40.0  # symbols, past which a grid that has seen no users is not searched in full
_SLIP = 1.0  # symbols by which a trial looks beyond the grid's doubt
_CARRIER_DRIFT, _CARRIER_ERROR = 2e-3, 3e-4  # cycles per symbol: in one frame, and of a trial
_MOST_WARNINGS = 10

TrialDecoder = Callable[[Window], BurstWords]


class SlottedWindowing(Batching[Window]):
    """Gives a window for each frame, from the first one in which a user is found.

    While no grid is known, up to `patience` frames are held back.
    """

    def __init__(self, cutter: Cutter, decode: TrialDecoder, hashed: bool, patience: int) -> None:
        self._period, self._rate = cutter.layout.frame_symbols, cutter.oversampling
        batch = self._period * self._rate
        ahead = max(cutter.margin, reach_for(cutter.layout)) * self._rate
        super().__init__(batch, (patience + 2 * _FRAMES_POOLED) * batch + ahead, ahead)
        self._cutter, self._decode, self._patience = cutter, decode, patience
        self._starts_tried = _STARTS_TRIED_WITH_A_HASH if hashed else _STARTS_TRIED
        self._enough = _USERS_TO_TRUST_A_HASH if hashed else 1
        self._latest: tuple[int, float] | None = None  # the number and start of the last frame
        self._warnings = 0

    def open_run(self) -> None:
        self._first = self._held = self._searched = self.buffer.first / self._rate
        self._grid: Grid | None = None  # of the next frame
        self._scores: dict[int, Doubles] = {}
        self._users_seen = 0  # in the last frame

    def process(self, begin: int, end: int) -> Iterator[Window]:
        if end + self.ahead <= self.buffer.end:
            yield from self._release(end / self._rate, ending=False)

    def close_run(self) -> Iterator[Window]:
        yield from self._release(self.buffer.end / self._rate, ending=True)

    def _release(self, end: float, ending: bool) -> Iterator[Window]:
        self._end, layout = end, self._cutter.layout
        while (
            self._grid is None
            and self._searched + _FRAMES_POOLED * self._period * (not ending) < end
        ):
            self._acquire()
        # Another grid may be found for a frame, and that can begin up to half a frame later.
        needed = layout.hop_symbols if ending else 1.5 * self._period
        while self._grid and self._grid.start + needed <= end:
            grid, users = self._follow(self._grid)
            self._grid, self._users_seen = grid.moved(1, self._period), users
            if users or (self._latest and grid.start + layout.busy_symbols / 2 < end):
                yield self._window(grid)

    def _acquire(self) -> None:
        """Look for a grid in the next frames. If one is found, go back to the first frame held."""
        scores = self._pooled_scores(self._searched, _FRAMES_POOLED)
        found = self._search(scores, self._searched + self._period / 2, _FRAMES_POOLED, None)
        self._held = max(self._held, self._searched - self._patience * self._period)
        self._searched += _FRAMES_POOLED * self._period
        if found:
            grid, layout = found[0], self._cutter.layout
            back = (
                grid.start + layout.busy_symbols - layout.hop_symbols - self._held
            ) // self._period
            self._grid = grid.moved(-max(int(back), 0), self._period)

    def _follow(self, expected: Grid) -> tuple[Grid, int]:
        """The grid of the next frame, and the number of users that showed it."""
        grid, users = self._try(expected)
        if users >= _FIRM:
            return grid, users
        was_firm = self._users_seen >= _FIRM
        frames = 1 if was_firm else _FRAMES_POOLED
        scores = self._pooled_scores(expected.start - (frames - 1) * self._period, frames)
        found = self._search(scores, expected.start, 1, expected if users else None)
        if not found or found[1] <= users:
            return grid, users
        moved = found[0].start - expected.start
        if was_firm and abs(moved) > _SLIP:
            self._warn_of_jump(moved)
        return found

    def _search(
        self, scores: Doubles, near: float, frames: int, rival: Grid | None
    ) -> tuple[Grid, int] | None:
        """The best start that decodes, in the frame that begins `near` a time or in a later one."""
        least = np.median(scores) + _CLEAR
        if rival:
            least = max(least, scores[round(rival.start) % self._period] + _BETTER)
        apart = self._cutter.layout.hop_symbols // 2
        best, most = None, 0
        for phase in best_starts(scores, apart, _CLOSE, self._starts_tried):
            first = near + (phase - near + self._period / 2) % self._period - self._period / 2
            trials: list[tuple[Grid, int]] = []
            for frame in range(-(frames > 1), frames) if scores[phase] > least else ():
                trials.append(self._try(Grid(first + frame * self._period)))
                if (users := sum(count for _, count in trials)) > most:
                    best, most = next(trial for trial in trials if trial[1]), users
                if most >= self._enough:
                    return best
        return best

    def _pooled_scores(self, start: float, frames: int) -> Doubles:
        """The scores of the stream's lengths that cover so many frames from `start` on."""
        first = max(math.floor(start / self._period), math.floor(self._first / self._period))
        stop = min(math.ceil(start / self._period + frames), math.ceil(self._end / self._period))
        self._scores = {number: self._scores_of(number) for number in range(first, stop)}
        pooled: Doubles = sum(self._scores.values(), np.zeros(self._period))
        if start <= self._first:
            pooled[(round(self._first) + np.arange(-2, 3)) % self._period] += _CUT_HINT
        return pooled

    def _scores_of(self, number: int) -> Doubles:
        if number in self._scores:
            return self._scores[number]
        reach = reach_for(self._cutter.layout) * self._rate
        samples = self.buffer.read(number * self.batch - reach, (number + 1) * self.batch + reach)
        return start_scores(samples, self._rate, self._cutter.layout)

    def _try(self, grid: Grid) -> tuple[Grid, int]:
        """Decode one user of each of a frame's loudest slots, and correct the grid by them."""
        window, layout = self._cut(grid, _SLIP, _CARRIER_DRIFT), self._cutter.layout
        loudest = np.sort(np.argsort(-_slot_powers(window))[:_SLOTS_TRIED])
        search = replace(window.search, starts=window.search.starts[loudest], slot=loudest)
        words = self._decode(replace(window, search=search))
        if not len(words.cell):
            return grid, 0
        starts = search.starts[words.cell, 0] + words.delay - window.zero + grid.start
        seen = Sightings(
            layout.slot_starts()[loudest[words.cell]].astype(float), starts, words.carrier
        )
        reach, spread = self._cutter.carrier_reach, self._cutter.spread
        carriers = implied_range(seen.carrier, spread.cycles, _CARRIER_ERROR, (-reach, reach))
        return replace(grid.corrected(seen, spread.delay), carriers=carriers), len(starts)

    def _cut(self, grid: Grid, slip: float = 0.0, drift: float = 0.0) -> Window:
        window = self._cutter.cut(self.buffer, 0, grid.start, grid.clock)
        delay = window.search.delay + min(grid.doubt(self._period), _LARGEST_DOUBT) + slip
        low, high = grid.carriers or window.search.carriers
        search = replace(window.search, delay=delay, carriers=(low - drift, high + drift))
        return replace(window, search=search)

    def _window(self, grid: Grid) -> Window:
        """Frames are counted on through gaps, by the time that has passed."""
        number = 0
        if self._latest:
            number = self._latest[0] + max(round((grid.start - self._latest[1]) / self._period), 1)
        self._latest = number, grid.start
        return replace(self._cut(grid), frame=number)

    def _warn_of_jump(self, symbols: float) -> None:
        self._warnings += 1
        if self._latest and self._warnings <= _MOST_WARNINGS:
            logging.getLogger(__name__).warning(
                "found the frame again in frame %d, %s symbols %s",
                self._latest[0] + 1,
                f"{abs(symbols):,.0f}",
                "early; samples were lost" if symbols < 0 else "late",
            )


def _slot_powers(window: Window) -> Doubles:
    parts = window.samples.view(np.float32).reshape(window.antennas, -1, 2 * window.oversampling)
    sums = np.cumsum(np.einsum("atp,atp->t", parts, parts, dtype=np.float64))
    firsts = window.search.starts.astype(np.int64)
    return np.asarray((sums[firsts + window.layout.hop_symbols] - sums[firsts]).sum(axis=1))
