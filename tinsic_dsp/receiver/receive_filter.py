"""A receive filter that adapts from the matched filter to one that suppresses the other users.

Other users have the pulse's own spectrum, so they are weak at its edges, and each has one delay and
one frequency. In a crowd the best filter makes use of that, and gains up to 1 dB at roll-off 0.35.
It is a generalised sidelobe canceller. Let y be the matched filter's output, and e those of two
filters that are blind to the wanted pulse: one for the band's edges, and the pulse's slope. Then

    z = y - βᵀ·e,    with β from the least-squares fit of e to y,

has the least power. That needs no knowledge of the noise level.
"""

import math
from functools import lru_cache

import numpy as np

from tinsic_dsp.arrays import Reals
from tinsic_dsp.bursts import match
from tinsic_dsp.compiling import kernel, subkernel
from tinsic_dsp.pulses import root_raised_cosine

_PHASES = 256
# The edge filter whitens users who are this far over the noise. Tuned with 600 users.
_CROWD_OVER_NOISE = 10.0
_FREQUENCIES = 128  # at which its response is summed
_RIDGE = 1e-4  # keeps β finite where a tone makes the two filters' outputs alike


@lru_cache(maxsize=8)
def receive_banks(rolloff: float) -> Reals:
    """The taps of the matched, the edge and the slope filter: (3, phases + 1, taps).

    The pulse's far tails, which hold -35 dB, are left out. Decoding does not miss them.
    """
    reach = 2 * math.ceil(1 / rolloff)
    time = np.arange(-reach * _PHASES, reach * _PHASES + 1) / _PHASES
    frequencies = (np.arange(_FREQUENCIES) + 0.5) / _FREQUENCIES * (1 + rolloff) / 2
    root = np.cos(np.pi / 2 * np.clip((frequencies - (1 - rolloff) / 2) / rolloff, 0, 1))
    whitening = root / (root**2 + 1 / _CROWD_OVER_NOISE)
    pulse = root_raised_cosine(time, rolloff)
    edge = np.cos(2 * np.pi * time[:, None] * frequencies) @ whitening
    edge -= pulse * (edge @ pulse) / (pulse @ pulse)
    responses = np.array([pulse, edge, np.gradient(pulse)])
    responses *= np.linalg.norm(pulse) / np.linalg.norm(responses, axis=1, keepdims=True)
    places = np.arange(_PHASES + 1)[:, None] + _PHASES * np.arange(2 * reach - 1, -1, -1)
    return np.ascontiguousarray(responses[:, places], np.float32)


@kernel
def filter_all(rows: Reals, position: float, banks: Reals, symbols: int) -> Reals:
    """Each filter of `read_periods`, each symbol from `position` on: (antennas, 3, 2, symbols)."""
    outputs = np.zeros((len(rows), len(banks), 2, symbols), np.float32)
    for antenna in range(len(rows)):
        for branch in range(len(banks)):
            match(rows[antenna], position, banks[branch], outputs[antenna, branch])
    return outputs


@kernel
def combine(outputs: Reals, first: int, filtered: Reals) -> None:
    """Write z, (antennas, 2, symbols), for the symbols of `filter_all` from `first` on."""
    antennas, _, symbols = filtered.shape
    edge, slope = _weights(outputs, first, symbols)
    a, b, c, d = edge.real, edge.imag, slope.real, slope.imag
    for antenna in range(antennas):
        y, e, s = outputs[antenna, 0], outputs[antenna, 1], outputs[antenna, 2]
        y0, y1, e0, e1 = y[0, first:], y[1, first:], e[0, first:], e[1, first:]
        s0, s1, real, imaginary = (
            s[0, first:],
            s[1, first:],
            filtered[antenna, 0],
            filtered[antenna, 1],
        )
        for t in range(symbols):
            real[t] = y0[t] - a * e0[t] + b * e1[t] - c * s0[t] + d * s1[t]
        for t in range(symbols):
            imaginary[t] = y1[t] - a * e1[t] - b * e0[t] - c * s1[t] - d * s0[t]


@subkernel
def _weights(outputs: Reals, first: int, symbols: int) -> tuple[np.complex64, np.complex64]:
    ee, ss, es = (
        _inner(outputs, 1, 1, first, symbols),
        _inner(outputs, 2, 2, first, symbols),
        _inner(outputs, 1, 2, first, symbols),
    )
    ye, ys = _inner(outputs, 0, 1, first, symbols), _inner(outputs, 0, 2, first, symbols)
    determinant = ee.real * ss.real * (1 + _RIDGE) - es.real**2 - es.imag**2
    if not 0 < determinant < np.inf:
        return np.complex64(0), np.complex64(0)
    edge, slope = ye * ss.real - ys * es.conjugate(), ys * ee.real - ye * es
    return np.complex64(edge * (1 / determinant)), np.complex64(slope * (1 / determinant))


@kernel
def _inner(outputs: Reals, one: int, other: int, first: int, symbols: int) -> complex:
    """Σ one·conj(other), over the antennas."""
    real = imaginary = np.float32(0)
    for antenna in range(len(outputs)):
        a, b = outputs[antenna, one, 0, first:], outputs[antenna, one, 1, first:]
        c, d = outputs[antenna, other, 0, first:], outputs[antenna, other, 1, first:]
        for t in range(symbols):
            real, imaginary = (
                real + a[t] * c[t] + b[t] * d[t],
                imaginary + b[t] * c[t] - a[t] * d[t],
            )
    return complex(real, imaginary)
