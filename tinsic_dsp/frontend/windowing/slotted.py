"""Finding and following the slots of users who share neither carrier nor clock.

The power of the stream suggests where frames begin (`power_edges.py`). Trial decoding of the
loudest slots confirms that, and the users that it finds correct the grid (`grid.py`). A grid that
is whole slots off still decodes most users, so the power is watched in every frame.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from tinsic_dsp.arrays import Doubles, Flags
from tinsic_dsp.frontend.jumps import FrameWarnings, near_cut
from tinsic_dsp.frontend.stage import Batching
from tinsic_dsp.frontend.windowing.cutting import Cutter
from tinsic_dsp.frontend.windowing.grid import Grid, Sightings
from tinsic_dsp.frontend.windowing.power_edges import best_starts, reach_for, start_scores
from tinsic_dsp.layout import Layout
from tinsic_dsp.receiver.cell_energy import cell_energies
from tinsic_dsp.windows import BurstWords, Window, implied_range

_SLOTS_TRIED = 20  # in each frame; that many users fix the grid to an eighth of the delay spread
_FIRM = 6  # users found in one frame, from which the grid is trusted
_FRAMES_POOLED = 3  # at a time, while no grid is known
_CLEAR = 12.0  # nats by which a start must lead most others
_BETTER = 6.0  # nats by which it must lead the present grid; starts closer than this are a tie
_CLOSE = 20.0  # nats behind the best start, past which another is not tried
_CUT_HINT = 5.0  # nats; enough to break a tie
_STARTS_TRIED, _STARTS_TRIED_WITH_A_HASH = 4, 64
# In a wrong slot a user fails its hash, and one in ten or so then gives a false codeword.
_USERS_TO_TRUST_A_HASH = 3
_LARGEST_DOUBT = 40.0  # symbols, past which a grid that has seen no users is not searched in full
_SLIP = 1.0  # symbols by which a trial looks beyond the grid's doubt
_CARRIER_DRIFT, _CARRIER_ERROR = 2e-3, 3e-4  # cycles per symbol: in one frame, and of a trial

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
        self._hashed, self._pooled = hashed, min(_FRAMES_POOLED, patience + 1)
        self._enough = _USERS_TO_TRUST_A_HASH if hashed else 1
        self._latest: tuple[int, float] | None = None  # the number and start of the last frame
        self._warnings = FrameWarnings()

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
        self._end, self._is_ending, layout = end, ending, self._cutter.layout
        ahead = 0 if ending else self._pooled * self._period
        while self._grid is None and self._searched + ahead < end:
            self._acquire()
        # Another grid may be found for a frame, and that can begin up to half a frame later.
        needed = layout.hop_symbols if ending else 1.5 * self._period
        while self._grid and self._grid.start + needed <= end:
            grid, users = self._follow(self._grid)
            self._grid, self._users_seen = grid.moved(1, self._period), users
            if users or (self._latest and grid.start + layout.busy_symbols / 2 < end):
                yield self._window(grid)

    def _acquire(self) -> None:
        """Look for a grid in the frames held. A few users leave it in doubt, so wait for more."""
        self._searched += self._pooled * self._period
        self._held = max(self._held, self._searched - (self._patience + 1) * self._period)
        frames = math.ceil((self._searched - self._held) / self._period)
        scores = self._pooled_scores(self._held, frames)
        grid, users = self._search(scores, self._held + self._period / 2, range(-1, frames), None)
        is_last_chance = self._is_ending or frames + self._pooled > self._patience + 1
        if grid and (users >= _FIRM or is_last_chance):
            layout = self._cutter.layout
            last_hop = grid.start + layout.busy_symbols - layout.hop_symbols
            self._grid = grid.moved(
                -max(int((last_hop - self._held) // self._period), 0), self._period
            )

    def _follow(self, expected: Grid) -> tuple[Grid, int]:
        """The grid of the next frame, and the number of users that showed it."""
        grid, users = self._try(expected)
        was_firm = self._users_seen >= _FIRM
        frames = 1 if was_firm else self._patience
        scores = self._pooled_scores(expected.start - (frames - 1) * self._period, frames)
        found, users_found = self._search(scores, expected.start, range(1), expected, bool(users))
        if found is None or not (users_found >= self._enough or self._was_better(found, expected)):
            return grid, users
        # Within this reach the old grid was searched too, and one user's delay can move it so far.
        reach = self._cutter.spread.delay + expected.doubt(self._period) + _SLIP
        if was_firm and self._latest and abs(early := expected.start - found.start) > reach:
            by_whole_slots = users and _shared_slots(self._cutter.layout, found, expected).any()
            cause = "earlier slot numbers may be off" if by_whole_slots else None
            self._warnings.jump(self._latest[0] + 1, early, cause)
        return found, max(users_found, users)

    def _was_better(self, found: Grid, old: Grid) -> bool:
        """Whether the last few frames together show that grid, when one alone has too few users."""
        users, users_of_old = (
            sum(self._try(grid.moved(-back, self._period))[1] for back in range(_FRAMES_POOLED))
            for grid in (found, old)
        )
        return users >= max(self._enough, users_of_old + 1)

    def _search(
        self, scores: Doubles, near: float, frames: range, old: Grid | None, holds: bool = False
    ) -> tuple[Grid | None, int]:
        """The likeliest grid that decodes in those `frames` after the time `near`, and its users.

        If the `old` grid still `holds` users, a new one must find more in the slots that differ.
        """
        least, rival = np.median(scores) + _CLEAR, old if holds else None
        if rival:
            least = max(least, scores[round(rival.start) % self._period] + _BETTER)
        best, most, after = None, 0, -math.inf
        if old and self._users_seen >= _FIRM:  # the last frame's users say nothing of a new grid
            after = old.start - self._cutter.layout.idle_symbols - _LARGEST_DOUBT
        for start in self._starts_to_try(scores, least, near, nearest_first=holds):
            grid = old.restarted(start) if old else Grid(start)
            if rival and self._try(grid, rival)[1] <= self._try(rival, grid)[1]:
                continue
            trials: list[tuple[Grid, int]] = []
            for frame in frames:
                if self._has_arrived(moved := replace(grid, start=start + frame * self._period)):
                    trials.append(self._try(moved, after=after))
                if (users := sum(count for _, count in trials)) >= _FIRM:
                    break
            if users > most:
                best, most = next(found for found, count in trials if count), users
            if most >= self._enough:
                break
        return best, most

    def _starts_to_try(
        self, scores: Doubles, least: float, near: float, nearest_first: bool
    ) -> list[float]:
        """Within half a frame of `near`. Among ties, the smallest move is the safest."""
        apart, half = self._cutter.layout.hop_symbols // 2, self._period / 2
        most = _STARTS_TRIED_WITH_A_HASH if nearest_first else self._starts_tried
        peaks = [peak for peak in best_starts(scores, apart, _CLOSE, most) if scores[peak] > least]
        moves = [(peak - near + half) % self._period - half for peak in peaks]
        if nearest_first:
            ties = np.count_nonzero(scores[peaks] > scores.max() - _BETTER)
            moves[:ties] = sorted(moves[:ties], key=abs)
        return [near + move for move in moves[: self._starts_tried]]

    def _has_arrived(self, grid: Grid) -> bool:
        return grid.start + (0 if self._is_ending else self._period) <= self._end

    def _pooled_scores(self, start: float, frames: int) -> Doubles:
        """The scores of the stream's lengths that cover so many frames from `start` on."""
        first = max(math.floor(start / self._period), math.floor(self._first / self._period))
        stop = min(math.ceil(start / self._period + frames), math.ceil(self._end / self._period))
        self._scores = {number: self._scores_of(number) for number in range(first, stop)}
        pooled: Doubles = sum(self._scores.values(), np.zeros(self._period))
        if start <= self._first:
            pooled[np.mod(near_cut(round(self._first)), self._period)] += _CUT_HINT
        return pooled

    def _scores_of(self, number: int) -> Doubles:
        if number in self._scores:
            return self._scores[number]
        reach = reach_for(self._cutter.layout) * self._rate
        samples = self.buffer.read(number * self.batch - reach, (number + 1) * self.batch + reach)
        return start_scores(samples, self._rate, self._cutter.layout)

    def _try(
        self, grid: Grid, other: Grid | None = None, after: float = -math.inf
    ) -> tuple[Grid, int]:
        """Decode one user of each of a frame's loudest slots, and correct the grid by them.

        Only slots `after` a time are tried. Those that the `other` grid has too are left out,
        unless a hash tells them apart.
        """
        window, layout = self._cut(grid, _SLIP, _CARRIER_DRIFT), self._cutter.layout
        loudest = np.argsort(-cell_energies(window))
        loudest = loudest[grid.start + layout.slot_starts()[loudest] > after]
        if other and not self._hashed:
            loudest = loudest[~_shared_slots(layout, grid, other)[loudest]]
        if not len(loudest := np.sort(loudest[:_SLOTS_TRIED])):
            return grid, 0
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


def _shared_slots(layout: Layout, grid: Grid, other: Grid) -> Flags:
    """Which slots of `grid` are also slots of `other`, in that frame or in a neighbour."""
    apart = (
        grid.start - other.start + layout.slot_starts() + _LARGEST_DOUBT
    ) % layout.frame_symbols
    is_shared = (apart % layout.slot_symbols < 2 * _LARGEST_DOUBT) & (apart < layout.busy_symbols)
    return np.asarray(is_shared)
