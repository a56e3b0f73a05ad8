"""The whole design: rank with the model, try the leaders, and confirm the winner on a new seed.

The model's curve is shifted to pass through the measured PUPE and the ends of its interval, which
gives the Eb/N0 and its interval. A run that was far from the target, or had too many false alarms,
is repeated with another Eb/N0 or a longer CRC. The work is counted in messages, and not in seconds,
so the result does not depend on the machine.
"""

import logging
import math
from dataclasses import dataclass

import numpy as np

from flowgraphs.design.measuring import Bench, Measurement, Progress, no_progress
from tinsic_dsp import InputError, Waveform
from tinsic_dsp.design.goal import Goal
from tinsic_dsp.design.levels import Levels
from tinsic_dsp.design.ranking import Candidate, rank
from tinsic_dsp.design.shapes import CRCS, build
from tinsic_dsp.layout import Layout

_log = logging.getLogger(__name__)

# The work of each run, in messages of `hop`. That is 340,000 at most, or about 170 s of CPU.
_TRIAL_WORK, _MOST_TRIALS = 20_000, 3
_CONFIRMATION_WORK = (140_000, 70_000, 70_000)
_FULL_RANKING_EFFORT = 0.25  # the ranking is cheap, so only a lower effort shortens it
_LEAST_EFFORT, _MOST_EFFORT = 0.01, 100.0
_MODEL_ERROR_DB = 0.4  # half of a 95% interval, judged from the model's fit
_NEAR_DB = 0.6  # how far a result is carried along the model's curve
_LONGEST_STEP_DB = 3.0  # between two confirmations
_FEWEST_MISSES = 10  # fewer leave the PUPE uncertain by a factor of two or more


@dataclass(frozen=True)
class Design:
    """A waveform, its power levels, the Eb/N0 that the model gave it, and its confirmation."""

    goal: Goal
    waveform: Waveform
    levels: Levels
    model_db: float
    confirmation: Measurement

    @property
    def ebn0_db(self) -> float:
        """The Eb/N0 at which to expect the target PUPE."""
        return self.confirmation.needed_db

    @property
    def ebn0_interval(self) -> tuple[float, float]:
        """Its 95% interval."""
        return self.confirmation.low_db, self.confirmation.high_db

    def to_toml(self) -> str:
        """The text of the waveform's file, under a comment that says what it is for."""
        goal, (low, high) = self.goal, self.ebn0_interval
        return (
            f"# Designed for {goal.users} users, one antenna and fades of {goal.fade_symbols} "
            f"symbols.\n# Expect a PUPE of {goal.target_pupe:g} at an Eb/N0 of "
            f"{self.ebn0_db:.2f} dB ({low:.2f} to {high:.2f}).\n{self.waveform.to_toml()}"
        )


def design(
    goal: Goal | int,
    *,
    name: str | None = None,
    seed: int = 0,
    effort: float = 1.0,
    workers: int | None = None,
    progress: Progress = no_progress,
) -> Design:
    """Find the waveform that reaches a goal, or carries a number of users, on the least energy.

    `effort` scales the runs' lengths. Neither `workers` nor the machine's speed changes the result.
    """
    goal = goal if isinstance(goal, Goal) else Goal(goal)
    if not _LEAST_EFFORT <= effort <= _MOST_EFFORT:
        raise InputError(f"`effort` must be from {_LEAST_EFFORT} to {_MOST_EFFORT:g}, not {effort}")
    if seed < 0:
        raise InputError(f"`seed` must be at least 0, not {seed}")
    name = name or f"design-{goal.users}"
    seeds = np.random.SeedSequence(seed).generate_state(2 + len(_CONFIRMATION_WORK)).tolist()
    bench, done = Bench(goal, workers, progress), [0.0]

    _log.info("ranking frames and power levels with the model")
    with progress("Ranking", 100, lambda: int(100 * done[-1])):
        ranked = rank(goal, seeds[0], min(effort / _FULL_RANKING_EFFORT, 1), done.append)
    winner, ebn0_db = _try_leaders(bench, ranked, effort * _TRIAL_WORK, seeds[1])
    waveform, result = _confirm(bench, winner, name, ebn0_db, effort, seeds[2:])
    if result.score.missed < _FEWEST_MISSES:
        _log.warning(
            "the last run missed %d of only %d messages, so the Eb/N0 is rough; raise `effort`",
            *(result.score.missed, result.score.sent),
        )
    return Design(goal, waveform, winner.levels, winner.ebn0_db(goal.target_pupe), result)


def _try_leaders(
    bench: Bench, ranked: list[Candidate], work: float, seed: int
) -> tuple[Candidate, float]:
    """Run the best of each frame that the model cannot tell from its first choice."""
    target = bench.goal.target_pupe
    leaders: dict[Layout, Candidate] = {}
    for each in ranked:
        if each.ebn0_db(target) <= ranked[0].ebn0_db(target) + _MODEL_ERROR_DB:
            leaders.setdefault(each.layout, each)
    needs = {each: each.ebn0_db(target) for each in list(leaders.values())[:_MOST_TRIALS]}
    if len(needs) > 1:
        for each, model_db in needs.items():
            waveform = build("trial", each.layout, each.crc, each.levels)
            _log.info("trying %s at %.2f dB", _described(waveform, each.levels), model_db)
            needs[each] = _blended(model_db, bench.measure(each, waveform, model_db, work, seed))
    return min(needs.items(), key=lambda item: item[1])


def _blended(model_db: float, trial: Measurement) -> float:
    """The mean of the model's and a short run's Eb/N0, weighted by their inverse variances."""
    low, needed, high = np.clip(
        [trial.low_db, trial.needed_db, trial.high_db],
        model_db - 2 * _LONGEST_STEP_DB,
        model_db + 2 * _LONGEST_STEP_DB,
    )
    weight = _MODEL_ERROR_DB**2 / (_MODEL_ERROR_DB**2 + ((high - low) / 2) ** 2)
    return float(model_db + weight * (needed - model_db))


def _confirm(
    bench: Bench, winner: Candidate, name: str, ebn0_db: float, effort: float, seeds: list[int]
) -> tuple[Waveform, Measurement]:
    """Run again if the result was far from the target, or had too many false alarms."""
    goal, crc = bench.goal, winner.crc
    for work, seed in zip(_CONFIRMATION_WORK, seeds, strict=True):
        waveform = build(name, winner.layout, crc, winner.levels)
        _log.info("confirming %s at %.2f dB", _described(waveform, winner.levels), ebn0_db)
        result = bench.measure(winner, waveform, ebn0_db, effort * work, seed)
        step = result.needed_db - result.ebn0_db
        may_be_on_target = math.isfinite(step) and result.low_db <= result.ebn0_db <= result.high_db
        is_near = abs(step) <= _NEAR_DB or may_be_on_target
        excess = result.score.false_alarm_rate / goal.false_alarm_rate
        if is_near and excess <= 1:
            return waveform, result
        if excess > 1:  # each bit halves the false alarms
            crc = next((c for c in CRCS if c.bits > crc.bits + math.log2(excess)), CRCS[-1])
        ebn0_db += float(np.clip(step, -_LONGEST_STEP_DB, _LONGEST_STEP_DB))
    _log.warning(
        "the real receiver did not confirm this design: at %.2f dB it had a PUPE of %.3g and a "
        "false-alarm rate of %.2g, over %d messages; raise `effort`, or measure the waveform with "
        "a sweep before you rely on it",
        *(result.ebn0_db, result.score.pupe, result.score.false_alarm_rate, result.score.sent),
    )
    return waveform, result


def _described(waveform: Waveform, levels: Levels) -> str:
    return (
        f"{waveform.slots} slots of {waveform.slot_symbols} symbols (hops: {waveform.hops}, "
        f"power levels: {len(levels.counts)}, CRC bits: {waveform.polar_code('design').crc.bits})"
    )
