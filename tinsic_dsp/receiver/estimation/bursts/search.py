"""Hypotheses for the open cells of a window.

The range of carriers is cut into bands, each with its own matched filter. In each band:
`cells.py` filters and whitens, `lines.py` finds frequencies and beams, `starts.py` scores the start
times, and `ranking.py` keeps the best. A cell gets a quick search each time its residual changes,
and a thorough one once it has stopped changing.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tinsic_dsp.arrays import Doubles, Flags, Indices, Reals
from tinsic_dsp.bursts import CARRIER, START
from tinsic_dsp.receiver.estimation.bursts.cells import (
    TIMINGS,
    filter_cells,
    whiten_antennas,
    whiten_in_time,
)
from tinsic_dsp.receiver.estimation.bursts.effort import burst_of, clear_bursts, plan_efforts
from tinsic_dsp.receiver.estimation.bursts.lines import line_spectra
from tinsic_dsp.receiver.estimation.bursts.ranking import (
    CELL,
    FREQUENCY,
    SCORE,
    TIMING,
    Burst,
    SearchEffort,
    rank_cells,
    unrivalled,
)
from tinsic_dsp.receiver.local_power import BLOCK
from tinsic_dsp.receiver.receive_filter import receive_banks
from tinsic_dsp.waveforms.waveform import Waveform
from tinsic_dsp.windows import BurstHypotheses, Window, implied_range

_BAND_REACH = 0.05  # a filter this far off a user's frequency costs 0.1 dB, at roll-off 0.35
_BATCH_VALUES = 1 << 18  # filtered at a time, so that they stay in the cache
# Allowed for errors in the offsets of the users found: cycles per burst, and symbols.
_CARRIER_DOUBT, _DELAY_DOUBT = 0.1, 0.1
_RIVAL_MARGIN = 5.0  # nats; with 3, one true start in a hundred was dropped for a false one


def search_window(window: Window, waveform: Waveform, limit: int | None = None) -> BurstHypotheses:
    """Offer up to `limit` hypotheses for each open cell, and none where there is only noise."""
    waveform.require_layout(window.layout)
    burst = burst_of(waveform)
    delays, carriers = ranges_left(window, clear_bursts(window, burst))
    starts = round((delays[1] - delays[0]) * TIMINGS) + 1
    bands = max(math.ceil((carriers[1] - carriers[0]) / (2 * _BAND_REACH)), 1)
    reach = (carriers[1] - carriers[0]) / (2 * bands)
    earliest = np.rint((window.search.starts + delays[0]) * TIMINGS).astype(np.int64)
    parts: list[tuple[Doubles, Reals]] = []
    most = np.zeros(window.cells, np.int64)
    for cells, effort in plan_efforts(window, burst, starts, carriers[1] - carriers[0], limit):
        most[cells] = effort.hypotheses
        for centre in carriers[0] + reach * (1 + 2 * np.arange(bands)):
            parts += _search_band(window, cells, earliest, starts, (centre, reach), burst, effort)
    found = np.concatenate([np.zeros((0, 4)), *(rows for rows, _ in parts)])
    llrs = np.concatenate(
        [np.zeros((0, waveform.slot_symbols), np.float32), *(x for _, x in parts)]
    )
    order = np.lexsort((-found[:, SCORE], found[:, CELL]))
    if window.search.slot is None:
        order = order[unrivalled(found[order], burst.hop_symbols, _RIVAL_MARGIN)]
    cell = found[order, CELL].astype(np.int64)
    order = order[np.arange(len(cell)) - np.searchsorted(cell, cell) < most[cell]]
    found, llrs = found[order], llrs[order]
    cell = found[:, CELL].astype(np.int64)
    delay = (earliest[cell, 0] + found[:, TIMING]) / TIMINGS - window.search.starts[cell, 0]
    return BurstHypotheses(window, cell, delay, found[:, FREQUENCY], llrs)


def ranges_left(window: Window, trusted: Flags) -> tuple[tuple[float, float], tuple[float, float]]:
    """The delays and the carriers at which users can still be, given the `trusted` bursts."""
    search, history = window.search, window.history
    delays = -search.delay, search.delay
    if not (history and trusted.any()):
        return delays, search.carriers
    offsets = history.offsets[trusted, 0]
    doubt = _CARRIER_DOUBT / window.layout.hop_symbols
    carriers = implied_range(offsets[:, CARRIER], search.carrier_spread, doubt, search.carriers)
    if search.slot is not None:
        # An uncertain grid may also be tilted, so that no one delay fits all of it.
        doubt = _DELAY_DOUBT + (search.delay - search.delay_spread) / 3
        found = offsets[:, START] - search.starts[history.cell[trusted], 0]
        delays = implied_range(found, search.delay_spread, doubt, delays)
    return delays, carriers


def _search_band(
    window: Window,
    cells: Indices,
    earliest: Indices,
    starts: int,
    band: tuple[float, float],
    burst: Burst,
    effort: SearchEffort,
) -> Iterator[tuple[Doubles, Reals]]:
    (centre, reach), hops = band, window.layout.hops
    span = BLOCK * math.ceil((burst.hop_symbols + (starts - 1) / TIMINGS + 1) / BLOCK)
    lead = (span - burst.hop_symbols - starts // TIMINGS) // 2
    batch = max(_BATCH_VALUES // (hops * window.antennas * TIMINGS * 2 * span), 1)
    for begin in range(0, len(cells), batch):
        chosen = cells[begin : begin + batch]
        firsts = earliest[chosen] // TIMINGS - lead
        filtered = filter_cells(
            window.samples,
            window.oversampling,
            receive_banks(window.rolloff),
            centre,
            firsts.ravel(),
            effort.shift,
            span,
        )
        white, worth = whiten_antennas(filtered)
        factors = whiten_in_time(white)
        spectra, step = line_spectra(
            white, lead + starts // (2 * TIMINGS), burst.hop_symbols, reach
        )
        found, llrs = rank_cells(
            (
                _by_hop(white, hops),
                _by_hop(factors, hops),
                _by_hop(worth, hops),
                earliest[chosen] - TIMINGS * firsts,
            ),
            (_by_hop(spectra, hops), step, reach),
            starts,
            burst,
            effort,
        )
        found[:, CELL], found[:, FREQUENCY] = (
            chosen[found[:, CELL].astype(np.int64)],
            found[:, FREQUENCY] + centre,
        )
        found[:, TIMING] += effort.shift
        yield found, llrs


def _by_hop(array: NDArray[Any], hops: int) -> NDArray[Any]:
    return array.reshape(-1, hops, *array.shape[1:])
