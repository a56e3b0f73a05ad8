"""The joint least-squares fit of all known users' gains in a slot."""

import numpy as np

from tinsic_dsp.arrays import Complexes, Doubles, Indices, Reals, Signs
from tinsic_dsp.compiling import kernel, subkernel
from tinsic_dsp.receiver.linear import add_scaled, dot, factorise, solve_lower, solve_upper

# What is left under this share of a slot's energy is float32's rounding, and no user.
_ROUNDING = 1e-11


@kernel
def fit_users(
    received: Complexes, wanted: Indices, slot: Indices, symbols: Signs, hops: int
) -> tuple[Complexes, Complexes]:
    """Fit the words of the `wanted` slots to `received`, (slots, antennas, length).

    Word i lies in `slot[i]`. Returns the residuals, (wanted, antennas, length), and the gains,
    (words, hops, antennas), which are 0 for the words of other slots.
    """
    _, antennas, length = received.shape
    residuals = np.empty((len(wanted), antennas, length), np.complex64)
    gains = np.zeros((len(slot), hops, antennas), np.complex64)
    members = np.empty(len(slot), np.int64)
    width = length // hops
    for row in range(len(wanted)):
        users = 0
        for word in range(len(slot)):
            members[users] = word
            users += slot[word] == wanted[row]
        for hop in range(hops):
            words = _cut_words(symbols, members[:users], hop * width, width)
            factor = _factorise_gram(words)
            for antenna in range(antennas):
                samples = received[wanted[row], antenna].view(np.float32)[2 * hop * width :]
                residual = residuals[row, antenna].view(np.float32)[2 * hop * width :]
                fitted = _project_out(words, factor, samples, residual)
                for user in range(users):
                    gains[members[user], hop, antenna] = complex(fitted[0, user], fitted[1, user])
    return residuals, gains


@subkernel
def _cut_words(symbols: Signs, members: Indices, start: int, width: int) -> Reals:
    words = np.empty((len(members), width), np.float32)
    for user in range(len(members)):
        word, signs = words[user], symbols[members[user], start:]
        for t in range(width):
            word[t] = signs[t]
    return words


@subkernel
def _factorise_gram(words: Reals) -> Doubles:
    gram = np.empty((len(words), len(words)))
    for i in range(len(words)):
        for j in range(i + 1):
            gram[i, j] = dot(words[i], words[j])
    factorise(gram)
    return gram


@subkernel
def _project_out(words: Reals, factor: Doubles, samples: Reals, residual: Reals) -> Doubles:
    """Fit interleaved real and imaginary `samples`; return the gains' parts as (2, users)."""
    users, width = words.shape
    gains, parts = np.empty((2, users)), np.empty((2, width), np.float32)
    before, after = 0.0, 0.0
    for t in range(width):
        parts[0, t], parts[1, t] = samples[2 * t], samples[2 * t + 1]
    for part in range(2):
        rest, gain = parts[part], gains[part]
        before += _energy(rest)
        for user in range(users):
            gain[user] = dot(rest, words[user])
        solve_lower(factor, gain)
        solve_upper(factor, gain)
        for user in range(users):
            add_scaled(rest, -gain[user], words[user])
        after += _energy(rest)
    if after < _ROUNDING * before:
        parts.fill(0)
    for t in range(width):
        residual[2 * t], residual[2 * t + 1] = parts[0, t], parts[1, t]
    return gains


@subkernel
def _energy(values: Reals) -> float:
    total = 0.0
    for t in range(len(values)):
        total += np.float64(values[t]) ** 2
    return total
