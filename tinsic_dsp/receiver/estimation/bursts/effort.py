"""How hard to search each cell.

A quick search tries the clearest spectral lines as they are. A thorough one follows once a cell has
stopped changing, if it still holds enough power for a user. A deep one replaces that in a crowded
slot, where two users at one frequency can cancel each other's line. It ignores how weak a line is.
In a window that looks like noise, only the loudest cells are searched until a clear user is
found, or several weak ones: one weak user in every slot looks like noise too. Without slots no
crowd is so even, and a window counts as noise until it shows more than a few bursts.

The numbers were tuned with `paper` and `sensor`, from 100 to 600 users, by counting for each rank
and score how many hypotheses decoded.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tinsic_dsp.arrays import Doubles, Flags, Indices
from tinsic_dsp.receiver.cell_energy import cell_energies
from tinsic_dsp.receiver.estimation.bursts.ranking import Burst, SearchEffort
from tinsic_dsp.waveforms.waveform import Waveform
from tinsic_dsp.windows import QUICK, THOROUGH, Window


class _Level(NamedTuple):
    lines: int
    points: int  # in all, shared among the lines
    per_start: float  # hypotheses for each start time, if there are no pilots to rank those
    with_pilots: int  # hypotheses, if there are
    scatters: float = math.inf  # standard errors by which a line may be under a decodable user's
    score: float = -math.inf  # in nats, over half the logarithm of the number of places searched
    pilot_score: float = -math.inf
    behind_best: float = math.inf


_QUICK = _Level(
    lines=3,
    points=3,
    per_start=1.5,
    with_pilots=6,
    scatters=1,
    score=5,
    pilot_score=1,
    behind_best=6,
)
_THOROUGH = _Level(
    lines=8,
    points=56,
    per_start=24,
    with_pilots=64,
    scatters=2,
    score=1.5,
    pilot_score=-2,
    behind_best=14,
)
_DEEP = _Level(lines=10, points=60, per_start=48, with_pilots=64)

_OVER_SHANNON = 1.35  # the SINR, over the limit for the payload's rate, at which a few users decode
_LINE_SCATTER = 0.9  # the standard error of a line's ρ, times the root of the burst's length
_FEWEST_STARTS, _MOST_HYPOTHESES = 4, 512
_FREQUENCIES_PER_LINE = 4  # a narrow band has few lines, so each gets more points
_QUIET_CELLS = 0.1  # the fraction of the cells that is taken to hold only noise
# In units of the power of a decodable user, a cell needs this much over the noise for a thorough
# search. For a deep one it needs two, and this many for each frequency that can be told apart.
_ROOM_FOR_ONE, _CROWDED = 0.5, 0.4
_CLEAR = 1.4  # in the same units; a codeword that noise gives has about 1
# In standard errors of a cell's energy. A decodable user adds about 4.
_RARE_IN_NOISE, _NEVER_IN_NOISE = 2.0, 4.5
_SEARCHED_IN_NOISE = 0.3  # the fraction of the cells
_MOST_FOUND_IN_NOISE = 2  # bursts in a window
# In a window without slots, and the fraction of its cells that they fill. With 3 or 10 users this
# saves two thirds of the time or more, and adds about 0.002 to the PUPE.
_FEW_BURSTS, _FEW_CELLS = 12, 0.35


@lru_cache(maxsize=8)
def burst_of(waveform: Waveform) -> Burst:
    """What the search needs to know of a waveform."""
    symbols, modulation = waveform.layout.hop_symbols, waveform.modulation
    pilots = np.array([place for place in modulation.pilots if place < symbols], np.int64)
    signs = modulation.cover_signs(waveform.slot_symbols)[pilots].astype(np.float32)
    sinr = _OVER_SHANNON * (4 ** (waveform.payload_bits / waveform.code.length) - 1) / 2
    return Burst(symbols, pilots, signs, sinr / (1 + sinr))


def plan_efforts(
    window: Window, burst: Burst, starts: int, band: float, limit: int | None
) -> Iterator[tuple[Indices, SearchEffort]]:
    """The cells for each kind of search, which covers `starts` timings and a `band` of carriers."""
    frequencies, has_pilots = 1 + 2 * band * burst.hop_symbols, len(burst.pilots) > 0
    scatter = _LINE_SCATTER / math.sqrt(window.layout.slot_symbols)
    searched = math.log(frequencies * (1 + starts / 2 * has_pilots))

    def effort(level: _Level) -> SearchEffort:
        usual = min(math.ceil(level.per_start * max(starts, _FEWEST_STARTS)), _MOST_HYPOTHESES)
        usual = level.with_pilots if has_pilots else usual
        lines = min(level.lines, max(int(frequencies / _FREQUENCIES_PER_LINE), _QUICK.lines))
        return SearchEffort(
            lines,
            level.points,
            min(usual, limit or usual) if level is _QUICK else limit or usual,
            max(burst.decodable_fraction - level.scatters * scatter, 0.0),
            level.score + searched / 2,
            float(level.pilot_score) if has_pilots else -math.inf,
            float(level.behind_best) if has_pilots else math.inf,
            0.0 if level is _QUICK else 0.5,
        )

    energy = window.history.energy[1] if window.history else cell_energies(window)
    room = _room_for_users(window, energy, burst)
    quick, thorough = window.stage == QUICK, room > _ROOM_FOR_ONE
    if window.history and _is_busy(window, clear_bursts(window, burst)):
        if _excess_in_noise(window, window.history.energy[0]).any():  # so cells were passed over
            quick |= (window.stage == THOROUGH) & ~thorough
    elif (excess := _excess_in_noise(window, energy)).any():
        quick &= room >= np.quantile(room, 1 - _SEARCHED_IN_NOISE)
        thorough = excess > _RARE_IN_NOISE
    yield np.flatnonzero(quick), effort(_QUICK)
    if window.history:
        settled = thorough & (window.stage == THOROUGH)
        crowded = (room > max(_CROWDED * frequencies, 2)) & (not has_pilots)
        yield np.flatnonzero(settled & ~crowded), effort(_THOROUGH)
        yield np.flatnonzero(settled & crowded), effort(_DEEP)


def clear_bursts(window: Window, burst: Burst) -> Flags:
    """Which of the bursts found are too strong to have come from noise."""
    if not (history := window.history):
        return np.zeros(0, np.bool_)
    powers = (np.abs(history.tracks.mean(axis=3).astype(np.complex128)) ** 2).sum(axis=(1, 2))
    samples = burst.hop_symbols * window.oversampling * window.antennas
    noise = history.fitted_in.sum(axis=1) / (samples * window.oversampling)
    return np.asarray(powers * (1 / burst.decodable_fraction - 1) >= _CLEAR * noise)


def _is_busy(window: Window, are_clear: Flags) -> bool:
    if window.search.slot is None:
        return len(are_clear) > _FEW_BURSTS
    return bool(are_clear.any()) or len(are_clear) > _MOST_FOUND_IN_NOISE


def _excess_in_noise(window: Window, energy: Doubles) -> Doubles:
    """Each cell's energy over the median, in standard errors of noise. Zeros if it is not noise."""
    if np.count_nonzero(energy) * _QUIET_CELLS < 1:
        return np.zeros(len(energy))
    symbols = window.layout.slot_symbols + 2 * window.search.delay * window.layout.hops
    excess = energy / np.median(energy[energy > 0]) - 1
    excess *= math.sqrt(symbols * window.oversampling * window.antennas)
    if window.search.slot is None:
        unusual = np.mean(np.abs(excess[energy > 0]) >= _NEVER_IN_NOISE)
        return np.asarray(excess * (unusual < _FEW_CELLS))
    return np.asarray(excess * (excess.max() < _NEVER_IN_NOISE))


def _room_for_users(window: Window, energy: Doubles, burst: Burst) -> Doubles:
    """How many barely decodable users each cell's power over the quiet cells' could be."""
    heard = np.sort(energy[energy > 0])
    if len(heard) * _QUIET_CELLS < 1:  # too few to show the noise
        return np.full(len(energy), 1.0)
    snr = (energy / heard[int(_QUIET_CELLS * len(heard))] - 1) * window.oversampling
    return np.asarray(snr * window.antennas * (1 / burst.decodable_fraction - 1))
