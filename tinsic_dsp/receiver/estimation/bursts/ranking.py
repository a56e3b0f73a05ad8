"""From a cell's spectral lines to its best hypotheses: a frequency, a start and each hop's beam.

Noise and neighbouring lines shift a line's frequency and phase, so a thorough search also tries
points around each. They lie on a sunflower spiral, which covers the plane of the two errors evenly.
With several antennas, every other point tries a new mixture of the users that share the line.
"""

import math
from typing import NamedTuple

import numpy as np

from tinsic_dsp.arrays import Complexes, Doubles, Flags, Indices, Reals
from tinsic_dsp.bursts import phasor_of, write_tone
from tinsic_dsp.compiling import kernel, subkernel
from tinsic_dsp.receiver.estimation.bursts.cells import TIMINGS
from tinsic_dsp.receiver.estimation.bursts.lines import (
    beam_at,
    find_peaks,
    insert_ranked,
    mixed_beam_at,
)
from tinsic_dsp.receiver.estimation.bursts.starts import add_scores, line_of, project, refine_beam

_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_SPIRAL_STEP = 0.2  # radians of RMS phase error; a point is then within 0.2 dB of its neighbour
_WEAK_HOP_TURN = 3.0  # the most by which a weak hop is turned further than the strongest
_FADED_HOP = 1 / 8  # of a decodable user: a hop without a spectral line still says something
_RIVAL_CELLS = 3  # further off, a cell sees too little of a line to take it for a user
_SAME_LINE = 0.5  # cycles per burst: the main lobe of a line

# The columns of a hypothesis. Its start is counted in timings.
CELL, TIMING, FREQUENCY, SCORE = range(4)


class SearchEffort(NamedTuple):
    """How hard to search a cell."""

    lines: int
    points: int  # shared among the lines, each of which is one itself
    hypotheses: int
    least_fraction: float  # of a line, as the RMS over the hops
    least_score: float  # in nats, as are the next two
    least_pilot_score: float
    behind_best: float
    shift: float  # of a timing step, so that a second search falls between the first one's instants


class Burst(NamedTuple):
    """What the search knows of the waveform."""

    hop_symbols: int
    pilots: Indices  # in the first hop, with their signs
    signs: Reals
    decodable_fraction: float  # the weakest user that is worth a hypothesis


@kernel
def rank_cells(
    cells: tuple[Reals, Reals, Reals, Indices],
    lines: tuple[Complexes, float, float],
    starts: int,
    burst: Burst,
    effort: SearchEffort,
) -> tuple[Doubles, Reals]:
    """The hypotheses of some cells, as rows of (cell, start, frequency, score), and their LLRs.

    `cells` holds the whitened samples, the factors and worths of the whitening, and the timing of
    each hop's first start. `lines` holds the spectra, the step of a bin and the ± band.
    """
    (samples, factors, worth, firsts), (spectra, step, band) = cells, lines
    bins = -math.ceil(band / step), math.ceil(band / step)
    count, hops, _, _, _, span = samples.shape
    found = np.empty((count * effort.hypotheses, 4))
    llrs = np.empty((len(found), hops * burst.hop_symbols), np.float32)
    turned = np.empty((effort.points, hops, TIMINGS, 2, span), np.float32)
    points = np.empty((len(turned), 1 + hops))  # the frequency, and each hop's fraction
    peaks, ranking, rows = np.empty((effort.lines, 2)), np.empty((effort.hypotheses, 2)), 0
    for cell in range(count):
        tried = ranked = 0
        summits = find_peaks(spectra[cell], worth[cell], bins, peaks)
        for peak in range(summits):
            if not np.sqrt(peaks[peak, 1]) > effort.least_fraction:
                break
            middle = (firsts[cell, 0] + starts // 2) // TIMINGS
            line = samples[cell], spectra[cell], worth[cell], peaks[peak, 0], step, band
            room = points[tried : tried + effort.points // summits]
            new = _points_around(line, middle, burst, effort, turned[tried:], room)
            for point in range(tried, tried + new):
                scores = _scores(turned[point], points[point, 1:], firsts[cell], starts, burst)
                ranked = _rank(scores, point, effort, ranking, ranked)
            tried += new
        for rank in range(ranked):
            if ranking[rank, 1] >= ranking[0, 1] - effort.behind_best:
                point, start = divmod(int(ranking[rank, 0]), starts)
                found[rows, CELL], found[rows, TIMING] = cell, start
                found[rows, FREQUENCY], found[rows, SCORE] = points[point, 0], ranking[rank, 1]
                for hop in range(hops):
                    lead, timing = divmod(firsts[cell, hop] + start, TIMINGS)
                    x, factor = turned[point, hop, timing, 0, lead:], factors[cell, hop, lead:]
                    _write_llrs(
                        x, factor, points[point, 1 + hop], burst.hop_symbols, hop, llrs[rows]
                    )
                rows += 1
    return found[:rows], llrs[:rows]


@kernel
def unrivalled(found: Doubles, symbols: int, margin: float) -> Flags:
    """Which rows, sorted by cell, have no far better start for the same line in a cell nearby.

    Unslotted cells overlap, so each user's line shows in several, and only one holds its start.
    """
    kept, first = np.ones(len(found), np.bool_), 0
    for row in range(len(found)):
        while found[first, CELL] < found[row, CELL] - _RIVAL_CELLS:
            first += 1
        for other in range(first, len(found)):
            if found[other, CELL] > found[row, CELL] + _RIVAL_CELLS:
                break
            same_line = abs(found[other, FREQUENCY] - found[row, FREQUENCY]) * symbols < _SAME_LINE
            if (
                same_line
                and found[other, SCORE] > found[row, SCORE] + margin
                and found[other, CELL] != found[row, CELL]
            ):
                kept[row] = False
    return kept


@kernel
def _points_around(
    line: tuple[Reals, Complexes, Reals, float, float, float],
    first: int,
    burst: Burst,
    effort: SearchEffort,
    turned: Reals,
    points: Doubles,
) -> int:
    """Project a cell on a line and the `points` around it. Returns how many are strong enough."""
    cell, spectra, worth, peak, step, band = line
    (hops, _, axes, _, span), symbols = cell.shape, burst.hop_symbols
    beams, beam = np.empty((hops, axes), np.complex64), np.empty(axes, np.complex64)
    tone, fractions, strongest = np.empty((2, span), np.float32), np.empty(hops), 1e-9
    middle, bins = first + symbols / 2, spectra.shape[2]
    write_tone(tone, peak * step * middle, -peak * step)
    for hop in range(hops):
        beam_at(spectra[hop, :, round(peak) % bins].copy(), worth[hop], beams[hop])
        fractions[hop] = _set_phase(beams[hop], cell[hop], tone, (first, symbols), turned[0, hop])
        strongest = max(strongest, fractions[hop])
    kept = 0
    for point in range(len(points)):
        is_mixture = axes > 1 and point % 2 == 1
        radius, angle = _SPIRAL_STEP * math.sqrt(point), _GOLDEN_ANGLE * point
        frequency = peak * step + radius * math.sin(angle) * math.sqrt(3) / (math.pi * symbols)
        frequency = min(max(frequency, -band), band)
        write_tone(tone, frequency * middle, -frequency)
        height = 0.0
        for hop in range(hops):
            if is_mixture:
                own = spectra[hop, :, round(frequency / step) % bins].copy()
                mixed_beam_at(own, worth[hop], point + len(points) * hop, beam)
                _set_phase(beam, cell[hop], tone, (first, symbols), turned[kept, hop])
                refine_beam(cell[hop, point // 2 % TIMINGS], tone, first, symbols, beam)
            else:
                reach = radius * min(strongest / (fractions[hop] + 1e-9), _WEAK_HOP_TURN)
                _turn_beam(beams[hop], worth[hop], reach, angle * math.sqrt(1 + hop), beam)
            project(cell[hop], beam, tone, turned[kept, hop])
            points[kept, 1 + hop] = max(line_of(turned[kept, hop], first, symbols).real, 0.0)
            height += points[kept, 1 + hop] ** 2 / hops
        points[kept, 0] = frequency
        kept += np.sqrt(height) >= effort.least_fraction or point == 0
    return kept


@subkernel
def _set_phase(
    beam: Complexes, cell: Reals, tone: Reals, place: tuple[int, int], work: Reals
) -> float:
    """Turn a beam so that its line is real, and return the line's ρ."""
    project(cell, beam, tone, work)
    value = line_of(work, place[0], place[1])
    for axis in range(len(beam)):
        beam[axis] *= phasor_of(math.atan2(value.imag, value.real) / (4 * math.pi))
    return abs(value)


@subkernel
def _turn_beam(line: Complexes, worth: Reals, reach: float, angle: float, beam: Complexes) -> None:
    """Turn a line's beam in phase, and tilt it towards the other axes."""
    turn, length = phasor_of(reach * math.cos(angle) / (2 * math.pi)), 0.0
    for axis in range(len(beam)):
        tilt = reach * worth[axis] * math.sqrt(len(beam) - 1) / len(beam)
        beam[axis] = turn * line[axis] + tilt * phasor_of(angle * math.sqrt(2 + axis))
        length += abs(beam[axis]) ** 2
    for axis in range(len(beam)):
        beam[axis] /= math.sqrt(length + 1e-30)


@subkernel
def _scores(turned: Reals, fractions: Doubles, firsts: Indices, starts: int, burst: Burst) -> Reals:
    """Score each start for a user who is at least strong enough to decode."""
    scores, mean = np.zeros((2, starts), np.float32), 1e-9
    for hop in range(len(turned)):
        fractions[hop] += _FADED_HOP * burst.decodable_fraction
        mean += fractions[hop] / len(turned)
    for hop in range(len(turned)):
        fractions[hop] *= max(burst.decodable_fraction / mean, 1.0)
        pilots = burst.pilots[: 0 if hop else len(burst.pilots)], burst.signs
        add_scores(turned[hop], fractions[hop], burst.hop_symbols, pilots, firsts[hop], scores)
    return scores


@subkernel
def _rank(scores: Reals, point: int, effort: SearchEffort, ranking: Doubles, ranked: int) -> int:
    starts = scores.shape[1]
    for start in range(starts):
        if scores[0, start] >= effort.least_score and scores[1, start] >= effort.least_pilot_score:
            ranked = insert_ranked(ranking, ranked, point * starts + start, scores[0, start])
    return ranked


@subkernel
def _write_llrs(
    x: Reals, factor: Reals, fraction: float, symbols: int, hop: int, llrs: Reals
) -> None:
    """A gain is constant before the whitening, so each sample counts by its factor once more."""
    mean = np.float32(1e-30)
    for t in range(symbols):
        mean += factor[t] / np.float32(symbols)
    fraction = min(fraction, 0.9)
    scale, part = np.float32(4 * math.sqrt(fraction) / (1 - fraction)) / mean, llrs[hop * symbols :]
    for t in range(symbols):
        part[t] = scale * factor[t] * x[t]
