"""What one user looks like in a window, for the channel, the canceller and the genies alike.

    r(t) = g(t) · exp(2πj·carrier·(t - middle)) · Σₖ xₖ·p(t - start - k·(1 + clock))

p is the root-raised-cosine pulse. The gain g runs in straight lines through the knots of a track,
which lie at the middles of equal parts of the burst. Times are in symbols.
"""

import math
from functools import lru_cache

import numpy as np

from tinsic_dsp.arrays import Complexes, Doubles, Reals
from tinsic_dsp.compiling import kernel, subkernel
from tinsic_dsp.pulses import pulse_bank

START, CLOCK, CARRIER = 0, 1, 2  # the places in a user's `offsets`
# Symbols that share one fractional delay. At 100 ppm, the steps leave an error of -46 dB.
_CHUNK = 64
_TONE_PIECE = 32


@lru_cache(maxsize=8)
def pulse_banks(rolloff: float) -> tuple[Reals, Reals]:
    """The taps of the pulse and of its slope, for each fractional delay: (phases + 1, taps)."""
    bank = pulse_bank(rolloff)
    return bank, np.gradient(bank.astype(float), 1 / (len(bank) - 1), axis=0).astype(np.float32)


@kernel
def add_bursts(
    samples: Complexes,
    oversampling: int,
    bank: Reals,
    symbols: Reals,
    offsets: Doubles,
    tracks: Complexes,
) -> None:
    """Add users to (antennas, length). Each row of the last three arguments is one burst."""
    for burst in range(len(symbols)):
        train = shape(symbols[burst], offsets[burst], oversampling, bank)
        add_shaped(samples, oversampling, bank, train, offsets[burst], tracks[burst], 1.0)


@subkernel
def first_period(start: float, bank: Reals) -> int:
    """The symbol period in which the tails of a burst begin."""
    return math.floor(start) - len(bank[0]) // 2


@kernel
def shape(symbols: Reals, offsets: Doubles, oversampling: int, bank: Reals) -> Reals:
    """The real pulse train from `first_period` on, as (oversampling, periods)."""
    taps, start, clock = bank.shape[1], offsets[START], offsets[CLOCK]
    padding = 2 * taps + int(abs(clock) * len(symbols))
    padded = np.zeros(len(symbols) + 2 * padding, np.float32)
    for k in range(len(symbols)):
        padded[padding + k] = symbols[k]
    train = np.zeros((oversampling, len(symbols) + taps + 1), np.float32)
    for begin in range(0, train.shape[1], _CHUNK):
        elapsed = first_period(start, bank) + begin - start
        drift = clock * (elapsed + _CHUNK / 2)
        for residue in range(oversampling):
            position = padding + elapsed + residue / oversampling - drift
            add_filtered(train[residue, begin : begin + _CHUNK], padded, position, bank)
    return train


@kernel
def add_filtered(sums: Reals, values: Reals, position: float, bank: Reals) -> None:
    """sums[i] += the filtered `values` at `position` + i. The taps come in fours."""
    whole = math.floor(position)
    taps = bank[int((position - whole) * (len(bank) - 1) + 0.5)]
    for tap in range(0, len(taps), 4):
        a, b, c, d = taps[tap], taps[tap + 1], taps[tap + 2], taps[tap + 3]
        part = values[whole + 1 - len(taps) // 2 + tap :]
        for i in range(len(sums)):
            sums[i] += a * part[i] + b * part[i + 1] + c * part[i + 2] + d * part[i + 3]


@kernel
def add_shaped(
    samples: Complexes,
    oversampling: int,
    bank: Reals,
    train: Reals,
    offsets: Doubles,
    track: Complexes,
    factor: float,
) -> None:
    """Add `factor` times a burst whose pulse train is known. `track` is (antennas, knots)."""
    periods, first = train.shape[1], first_period(offsets[START], bank)
    symbols = periods - bank.shape[1] - 1
    low, high = max(-first, 0), min(periods, samples.shape[1] // oversampling - first)
    tone, gain = np.empty((2, periods), np.float32), np.empty((2, periods), np.float32)
    for residue in range(oversampling if low < high else 0):
        elapsed = first + residue / oversampling - offsets[START]
        write_tone(tone, offsets[CARRIER] * (elapsed - symbols / 2), offsets[CARRIER])
        for antenna in range(len(samples)):
            _write_gain(gain, track[antenna], elapsed, symbols)
            for i in range(periods):
                size = np.float32(factor) * train[residue, i]
                real = gain[0, i] * tone[0, i] - gain[1, i] * tone[1, i]
                gain[1, i] = size * (gain[0, i] * tone[1, i] + gain[1, i] * tone[0, i])
                gain[0, i] = size * real
            target = samples[antenna, (first + low) * oversampling + residue :].view(np.float32)
            real_parts, imaginary_parts = gain[0, low:high], gain[1, low:high]
            for i in range(high - low):
                target[np.uint64(2 * oversampling * i)] += real_parts[i]
                target[np.uint64(2 * oversampling * i + 1)] += imaginary_parts[i]


@subkernel
def _write_gain(gain: Reals, knots: Complexes, elapsed: float, symbols: int) -> None:
    """The gain from `elapsed` symbols after the burst's start on. It is level beyond the knots."""
    spacing, periods, begin = symbols / len(knots), gain.shape[1], 0
    for knot in range(len(knots) + 1):
        time = (knot + 0.5) * spacing - 0.5 - elapsed
        end = min(max(math.ceil(time), begin), periods) if knot < len(knots) else periods
        after, before = knots[min(knot, len(knots) - 1)], knots[max(knot - 1, 0)]
        slope = np.complex64((after - before) * np.float32(1 / spacing))
        value = np.complex64(after + slope * np.float32(begin - time))
        real, imaginary = gain[0, begin:end], gain[1, begin:end]
        for i in range(end - begin):
            real[i] = value.real + slope.real * np.float32(i)
            imaginary[i] = value.imag + slope.imag * np.float32(i)
        begin = end


@kernel
def write_tone(tone: Reals, cycles: float, step: float) -> None:
    """The real and imaginary parts of exp(2πj (cycles + step·i)), as the two rows of `tone`."""
    turn, phasor = phasor_of(step), 1 + 0j
    piece = np.empty((2, _TONE_PIECE), np.float32)
    for i in range(_TONE_PIECE):
        piece[0, i], piece[1, i] = phasor.real, phasor.imag
        phasor *= turn
    turn, phasor = phasor, phasor_of(cycles)
    for begin in range(0, tone.shape[1], _TONE_PIECE):
        x, y = np.float32(phasor.real), np.float32(phasor.imag)
        real, imaginary = tone[0, begin : begin + _TONE_PIECE], tone[1, begin:]
        for i in range(len(real)):
            real[i] = x * piece[0, i] - y * piece[1, i]
            imaginary[i] = x * piece[1, i] + y * piece[0, i]
        phasor *= turn


@subkernel
def phasor_of(cycles: float) -> complex:
    """exp(2πj·cycles)."""
    return complex(math.cos(2 * math.pi * cycles), math.sin(2 * math.pi * cycles))


@kernel
def read_periods(
    samples: Complexes, oversampling: int, first: int, periods: int, carrier: float, zero: float
) -> Reals:
    """Some symbol periods, shifted down by `carrier` with no turn at the time `zero`.

    The result is (antennas, oversampling, 2, periods), with the real and imaginary parts apart so
    that sums over it vectorise. Periods beyond the window are zeros.
    """
    rows = np.zeros((len(samples), oversampling, 2, periods), np.float32)
    low, high = max(-first, 0), min(periods, samples.shape[1] // oversampling - first)
    tone = np.empty((2, periods), np.float32)
    for residue in range(oversampling if low < high else 0):
        write_tone(tone, -carrier * (first + residue / oversampling - zero), -carrier)
        for antenna in range(len(samples)):
            source = samples[antenna, (first + low) * oversampling + residue :].view(np.float32)
            real, imaginary = rows[antenna, residue, 0, low:], rows[antenna, residue, 1, low:]
            for i in range(high - low):
                real[i] = source[np.uint64(2 * oversampling * i)]
                imaginary[i] = source[np.uint64(2 * oversampling * i + 1)]
            real, imaginary = rows[antenna, residue, 0], rows[antenna, residue, 1]
            for i in range(periods):
                x, y = real[i], imaginary[i]
                real[i], imaginary[i] = (
                    x * tone[0, i] - y * tone[1, i],
                    x * tone[1, i] + y * tone[0, i],
                )
    return rows


@kernel
def match(rows: Reals, position: float, bank: Reals, output: Reals) -> None:
    """The matched filter of one antenna's `read_periods`, each symbol from `position` on.

    It is added to `output`, (2, symbols), with a gain of `oversampling`.
    """
    for residue in range(len(rows)):
        for part in range(2):
            add_filtered(output[part], rows[residue, part], position - residue / len(rows), bank)
