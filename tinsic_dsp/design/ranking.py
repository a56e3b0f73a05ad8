"""The search over frames and power levels, scored by the model.

Every frame gets the best of some evenly spaced ladders of levels. The leading ones are refined by a
compass search, and then scored again on new draws, so that luck in the search earns nothing.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tinsic_dsp.arrays import Doubles
from tinsic_dsp.codes.crc import Crc
from tinsic_dsp.design.calibration import shortest_crc, threshold_for
from tinsic_dsp.design.goal import Goal
from tinsic_dsp.design.levels import Levels
from tinsic_dsp.design.model import SlotModel
from tinsic_dsp.design.shapes import layouts
from tinsic_dsp.errors import InputError
from tinsic_dsp.layout import Layout

HIGHEST_EBN0_DB = 60.0

_COARSE_DB = np.arange(-2, HIGHEST_EBN0_DB + 1, 2.0)
_NEARBY_DB = np.arange(-1.5, 1.1, 0.5)
_CURVE_DB = np.arange(-6, 6.1, 0.25)
# Misses come a slot at a time, so a model needs enough of both. These give about 0.15 dB.
_MISSES, _SLOTS, _MOST_MESSAGES = 4000, 1200, 200_000
_SCAN_EFFORT, _CURVE_EFFORT = 0.3, 4.0
# Tuned on the model, for 500 to 2,000 users: refined levels end 4 to 8 dB apart.
_RISE_DB, _MOST_LEVELS = 6.0, 12
_REFINED, _REFINED_WITHIN_DB = 4, 1.5
_SCANNED_WITHIN_DB = 6.0  # a ladder that needs this much more than the best is of no interest
_MOVES = ((4, 1.0), (2, 0.5), (1, 0.25))  # in 40ths of probability, and in dB
_MOST_TRIES = 60  # for each size of move
_LEAST_GAIN_DB = 0.02  # less is the noise of the model


@dataclass(frozen=True, eq=False)
class Candidate:
    """A design and the model's curve for it: the `pupe` at each of `curve_db`."""

    layout: Layout
    crc: Crc
    levels: Levels
    curve_db: Doubles
    pupe: Doubles

    def ebn0_db(self, pupe: float) -> float:
        """Where the curve has this PUPE. It is infinite beyond the curve's ends, and for 0."""
        return _crossing(self.curve_db, self.pupe, pupe) if pupe else math.inf


def rank(
    goal: Goal,
    seed: int,
    effort: float = 1.0,
    on_progress: Callable[[float], None] = lambda _: None,
) -> list[Candidate]:
    """The leading designs, best first. `on_progress` is given the fraction that is done."""
    starts: list[tuple[float, Layout, Levels]] = []
    frames = layouts(goal)
    for done, layout in enumerate(frames, 1):
        # Each cancelled user takes a dimension of the hop, and a slot is hopeless with half gone.
        if 2 * goal.users < layout.slots * layout.hop_symbols:
            ladders = _Scorer(goal, layout, seed, effort * _SCAN_EFFORT).ladders()
            starts += [(db, layout, levels) for levels, db in ladders.items()]
        on_progress(done / len(frames) / 2)
    starts = _leading(starts)
    found = []
    for done, (rough_db, layout, ladder) in enumerate(starts, 1):
        levels, db = _Scorer(goal, layout, seed, effort).refined(ladder, rough_db)
        found.append(_Scorer(goal, layout, seed + 1, effort * _CURVE_EFFORT).candidate(levels, db))
        on_progress((1 + done / len(starts)) / 2)
    found = [each for each in found if math.isfinite(each.ebn0_db(goal.target_pupe))]
    if not found:
        raise InputError(
            f"no design carries {goal.users:,} users at a PUPE of {goal.target_pupe:g} with up to "
            f"{HIGHEST_EBN0_DB:g} dB; lower `users`, or raise `target_pupe`, `frame_symbols`"
            + (" or `peak_db`" if goal.peak_db is not None else " or `fade_symbols`")
        )
    return sorted(found, key=lambda each: each.ebn0_db(goal.target_pupe))


def _leading(starts: list[tuple[float, Layout, Levels]]) -> list[tuple[float, Layout, Levels]]:
    """The best few, and the best of each other number of hops that comes near."""
    starts = sorted((start for start in starts if start[0] < math.inf), key=lambda start: start[0])
    near = [start for start in starts if start[0] <= starts[0][0] + _REFINED_WITHIN_DB]
    best_by_hops = {start[1].hops: start for start in reversed(near)}.values()
    return list(dict.fromkeys([*best_by_hops, *near]))[:_REFINED]


class _Scorer:
    """The Eb/N0 that power levels need in one frame, always on the same draws."""

    def __init__(self, goal: Goal, layout: Layout, seed: int, effort: float) -> None:
        self._goal, self._layout = goal, layout
        self._crc = shortest_crc(layout, goal.false_alarm_rate)
        self._threshold = threshold_for(layout, self._crc)
        messages = max(_MISSES / goal.target_pupe, _SLOTS * goal.users / layout.slots)
        self._model = SlotModel(
            layout, goal.users, math.ceil(effort * min(messages, _MOST_MESSAGES)), seed
        )

    def ladders(self) -> dict[Levels, float]:
        """Ever longer ladders, until one needs more than the one before."""
        needs: dict[Levels, float] = {}
        for number in range(1, _MOST_LEVELS + 1):
            levels = Levels.ladder(number, _RISE_DB).limited(self._goal.peak_db)
            if levels in needs:  # the limit on the peak has made it the same
                break
            least = min(needs.values(), default=math.inf)
            needs[levels] = self._need(levels, _COARSE_DB[least + _SCANNED_WITHIN_DB > _COARSE_DB])
            if needs[levels] > least:
                break
        return needs

    def refined(self, levels: Levels, db: float) -> tuple[Levels, float]:
        """Take any move that lowers the Eb/N0, then try smaller moves."""
        db = min(self._need(levels, db + _CURVE_DB[::2]), db + _CURVE_DB[-1])
        tried = {levels}
        for parts, step_db in _MOVES:
            for _ in range(_MOST_TRIES):
                moves = levels.neighbours(parts, step_db)
                untried = {move.limited(self._goal.peak_db): None for move in moves}
                choices = [move for move in untried if move not in tried]
                if not choices:
                    break
                tried.add(move := choices[len(tried) % len(choices)])
                need = self._need(move, db + _NEARBY_DB)
                if need < db - _LEAST_GAIN_DB:
                    levels, db = move, need
        return levels, db

    def candidate(self, levels: Levels, db: float) -> Candidate:
        """These levels with their curve around `db`."""
        grid = db + _CURVE_DB
        return Candidate(self._layout, self._crc, levels, grid, self._pupe(levels, grid))

    def _need(self, levels: Levels, grid: Doubles) -> float:
        return max(_crossing(grid, self._pupe(levels, grid), self._goal.target_pupe), grid[0])

    def _pupe(self, levels: Levels, grid: Doubles) -> Doubles:
        return self._model.pupe(self._threshold, np.array(levels.listed), grid)


def _crossing(grid: Doubles, pupe: Doubles, wanted: float) -> float:
    """Interpolate the logarithm of a falling curve."""
    logs = np.log(np.maximum([wanted, *pupe], np.finfo(float).eps))
    return float(np.interp(-logs[0], -logs[1:], grid, left=-math.inf, right=math.inf))
