"""Finding foreign carriers, steady or keyed, and subtracting them coherently.

The strongest spectral line is shifted to zero frequency, where `envelope` fits it. Each sample is
weighted by the inverse of the power that is still unexplained around it, so quiet stretches count
most. As that power falls, the fit is repeated and becomes finer.
"""

from dataclasses import dataclass

import numpy as np

from tinsic_dsp.arrays import Complexes, Reals
from tinsic_dsp.frontend.carrier import peak_of
from tinsic_dsp.frontend.interference.envelope import find_pieces, fit_pieces
from tinsic_dsp.frontend.interference.levels import (
    Scales,
    level_of,
    moving_mean,
    periodic_power,
    power_of,
)

# In nats. Noise offers a piece at this cost about once in 10⁵ symbols.
_PIECE_COST = 13.0
# Near the users' own carrier their BPSK is real, and reaches a given score far more often.
_CENTRAL_PIECE_COST = 20.0
_CENTRAL = 0.08  # of the symbol rate
_DRIFT_COST = 20.0
_LEAST_SCORE = 22.0  # of a new carrier, after its costs
_SEARCH_SYMBOLS = (32, 128, 1024)  # the lengths of pulse that are sought, besides the whole row
_SEARCH_COST = 9.0  # lower than a piece's, because the search's windows do not fit the pulses
_LINE_OF_A_CODEWORD = 0.7  # the most that it holds of `periodic_power`
_LONGEST_CHANCE_HOPS = 4  # that the lines of successive users continue one another
_CHANCE_RIVAL = 4.0  # the score of the strongest line in noise, over a pulse's length
# Multiples of a carrier's phase: clipping I and Q gives the first three, and imbalance the last.
_HARMONICS = (-3, 5, -7, -1)
_MOST_CARRIERS = 12
_MOST_FAILURES = 2
_MOST_REFITS = 4
_CONVERGED = 0.7  # a fit is repeated while the weights' inverse falls below this fraction
_BRIEF_SYMBOLS = 4
_BRIEF_OUTLIER = 2.5


@dataclass
class Carrier:
    """A carrier's frequency in cycles per sample, its change per sample, and the samples."""

    frequency: float  # in the middle of the row
    drift: float
    samples: Complexes


def subtract_carriers(row: Complexes, scales: Scales) -> tuple[Complexes, list[Carrier]]:
    """What is left of `row` without its foreign carriers, and those carriers."""
    carriers: list[Carrier] = []
    failed: list[float] = []
    weights = _weights(row, scales)
    while len(carriers) < _MOST_CARRIERS and len(failed) < _MOST_FAILURES:
        frequency = _strongest_line(row, weights, scales, failed)
        if frequency is None:
            break
        least = _LINE_OF_A_CODEWORD * periodic_power(row, scales)
        carrier, score = _fit(row, weights, Carrier(frequency, 0.0, row), least, scales)
        if score < _LEAST_SCORE or not _is_foreign(row, carrier, weights, scales):
            failed.append(frequency)
            continue
        carrier, weights = _refine(row, carrier, weights, least, scales)
        row = _without_harmonics(row - carrier.samples, carrier, weights)
        weights = _weights(row, scales)
        carriers.append(carrier)
        failed.clear()
    if len(carriers) > 1:  # each was fitted while the later ones were still in the way
        for index, carrier in enumerate(carriers):
            row = row + carrier.samples
            least = _LINE_OF_A_CODEWORD * periodic_power(row, scales)
            carriers[index], _ = _fit(row, weights, carrier, least, scales)
            row = row - carriers[index].samples
            weights = _weights(row, scales)
    return row, carriers


def _is_foreign(row: Complexes, carrier: Carrier, weights: Reals, scales: Scales) -> bool:
    """Whether enough of the carrier cannot be a spectral line of a structured codeword.

    Such a line has less than the users' power and lasts about a hop. The codeword is real, so the
    line has a mirror image that is as strong, or else is in phase with the rest of the codeword.
    """
    powers, level = power_of(carrier.samples), level_of(row, scales)
    rest, score = (row - carrier.samples) * weights, 0.0
    bounds = np.flatnonzero(np.diff(powers > 0, prepend=False, append=False))
    for low, high in bounds.reshape(-1, 2).tolist():
        weight = weights[low:high]
        ratio = float(powers[low:high] @ weight)
        is_short = high - low < _LONGEST_CHANCE_HOPS * scales.samples(scales.hop_symbols)
        if is_short and ratio < level[low:high] @ weight:
            rival = power_of(np.fft.fft(rest[low:high], 4 << (high - low).bit_length())).max()
            ratio -= 2 * max(rival / weight.sum() - _CHANCE_RIVAL, 0)
            own = carrier.samples[low:high]
            turned = (row[low:high] - own) * (own / np.abs(own)).conj()
            chance = 2 * np.sqrt((high - low) / scales.samples_per_symbol)
            ratio -= max((turned**2).real @ weight - chance, 0)
        score += max(ratio - _piece_cost(carrier.frequency, scales), 0)
        if score >= _LEAST_SCORE:
            return True
    return False


def _piece_cost(frequency: float, scales: Scales) -> float:
    # At one sample per symbol, half the symbol rate is its own mirror image too.
    from_the_middle = min(
        abs(frequency), 0.5 - abs(frequency) if scales.samples_per_symbol == 1 else 1
    )
    is_central = from_the_middle * scales.samples_per_symbol < _CENTRAL
    return _CENTRAL_PIECE_COST if is_central else _PIECE_COST


def _refine(
    row: Complexes, carrier: Carrier, weights: Reals, least: Reals, scales: Scales
) -> tuple[Carrier, Reals]:
    for refit in range(_MOST_REFITS):
        former, weights = weights, _weights(row - carrier.samples, scales)
        power = power_of(carrier.samples)
        has_new_drift = carrier.drift and not refit
        if power @ former >= _CONVERGED * (power @ weights) and not has_new_drift:
            break
        carrier, _ = _fit(row, weights, carrier, least, scales)
    return carrier, weights


def _without_harmonics(row: Complexes, carrier: Carrier, weights: Reals) -> Complexes:
    """Subtract what an overloaded receiver makes of a carrier. Each needs only one gain."""
    on = np.flatnonzero(carrier.samples)
    phases, weights, row = np.angle(carrier.samples[on]), weights[on], row.copy()
    for order in _HARMONICS:
        harmonic = np.cos(order * phases) + 1j * np.sin(order * phases)
        correlation = np.vdot(harmonic, row[on] * weights)
        if abs(correlation) ** 2 > _PIECE_COST * weights.sum():
            row[on] -= harmonic * (correlation / weights.sum())
    return row


def _weights(row: Complexes, scales: Scales) -> Reals:
    """The inverse of the highest spectral density that users with the local power could have."""
    level = level_of(row, scales)
    brief = moving_mean(power_of(row), scales.samples(_BRIEF_SYMBOLS))
    power = np.where(brief > _BRIEF_OUTLIER * level, brief, level)
    # Zeros that stand for lost samples say nothing about a carrier.
    return np.asarray((row != 0) / (power * np.float32(scales.samples_per_symbol)), np.float32)


def _fit(
    row: Complexes, weights: Reals, initial: Carrier, least: Reals, scales: Scales
) -> tuple[Carrier, float]:
    """The carrier near the frequency and the drift of `initial`, and its score."""
    cost, time = _piece_cost(initial.frequency, scales), np.arange(len(row)) - len(row) / 2
    shifted = row * _oscillator(initial.frequency, initial.drift, time).conj()
    pieces = find_pieces(shifted, weights, cost)
    *_, (middles, turns, trust) = fit_pieces(shifted, weights, pieces, least, cost)
    if not trust.any():
        return Carrier(initial.frequency, initial.drift, np.zeros_like(row)), 0.0
    # A straight line through the pieces' own frequencies corrects the initial estimate.
    middle, turn = np.average([middles, turns], axis=1, weights=trust)
    spread, trend = trust @ (middles - middle) ** 2, trust @ ((middles - middle) * (turns - turn))
    slope = trend / spread if trend**2 > _DRIFT_COST * spread else 0.0
    frequency = initial.frequency + (turn + slope * (len(row) / 2 - middle)) / (2 * np.pi)
    drift = initial.drift + slope / (2 * np.pi)
    oscillator = _oscillator(frequency, drift, time)
    envelope, score, _ = fit_pieces(row * oscillator.conj(), weights, pieces, least, cost)
    return Carrier(frequency, drift, envelope * oscillator * (weights > 0)), score


def _oscillator(frequency: float, drift: float, time: np.ndarray) -> Complexes:
    cycles = time * (frequency + drift / 2 * time)
    angles = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    return np.stack([np.cos(angles), np.sin(angles)], axis=1).view(np.complex64)[:, 0]


def _strongest_line(
    row: Complexes, weights: Reals, scales: Scales, failed: list[float]
) -> float | None:
    """The frequency at which pulses of some length promise the highest score."""
    best, highest = None, _LEAST_SCORE / 2
    weighted, whole = row * weights, 1 << (len(row) - 1).bit_length()
    for size in (*map(scales.transform_size, _SEARCH_SYMBOLS), whole):
        padding = 0, -len(row) % size
        totals = np.pad(weights, padding).reshape(-1, size).sum(axis=1, keepdims=True)
        spectra = np.fft.fft(np.pad(weighted, padding).reshape(-1, size), 2 * size, norm="ortho")
        ratios = power_of(spectra) * (2 * size / totals.clip(1e-30))
        scores = (ratios - _SEARCH_COST).clip(0).sum(axis=0)
        frequencies = np.fft.fftfreq(2 * size)
        for frequency in failed:
            near = max(1 / size, 1 / scales.samples(_SEARCH_SYMBOLS[1]))
            scores[np.abs((frequencies - frequency + 0.5) % 1 - 0.5) < near] = 0
        if scores[top := int(scores.argmax())] > highest:
            around = np.take(scores, [top - 1, top, top + 1], mode="wrap")
            best, highest = frequencies[top] + (peak_of(around) - 1) / (2 * size), scores[top]
    return best
