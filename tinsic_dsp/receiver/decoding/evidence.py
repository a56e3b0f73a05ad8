"""How unlikely it is that a word fits the residual so well by chance.

A word explains a share ρ² of the variance along its gain. For a word that was not sent, ρ²
follows a beta law in each hop, and the `surprise` is minus the logarithm of a bound on that law's
tail. Less the logarithm of the number of valid words, it is the word's evidence: noise alone offers
under e^-evidence words that fit as well.
"""

import numpy as np

from tinsic_dsp.arrays import Complexes, Reals, Signs
from tinsic_dsp.compiling import kernel, subkernel
from tinsic_dsp.receiver.linear import dot, factorise, real_rows, second_moment, solve_lower


@subkernel
def surprise_in_llrs(llrs: Reals, symbols: Signs, hops: int) -> float:
    """The surprise, in nats, of a word's symbols along the hypothesis that gave `llrs`."""
    width = len(symbols) // hops
    log_ratio = 0.0
    for hop in range(hops):
        values, signs = llrs[hop * width :], symbols[hop * width :]
        correlation, energy = 0.0, 1e-300
        for t in range(width):
            correlation += np.float64(values[t]) * signs[t]
            energy += np.float64(values[t]) ** 2
        log_ratio -= np.log(max(1 - correlation**2 / (energy * width), 1e-9))
    return surprise(log_ratio * (width - 1) / 2, hops)


@kernel
def surprise_in_samples(samples: Complexes, symbols: Signs, hops: int) -> float:
    """The surprise of a word's symbols in a residual (antennas, length), along its best gain.

    This rescues a word that a poor hypothesis happened to decode.
    """
    width, dimensions = len(symbols) // hops, 2 * len(samples)
    correlation = np.empty(dimensions)
    log_ratio = 0.0
    for hop in range(hops):
        rows, _ = real_rows(samples, hop, hops)
        factor = second_moment(rows)
        factorise(factor)
        for axis in range(dimensions):
            correlation[axis] = dot(rows[axis], symbols[hop * width :]) / width
        log_ratio -= np.log(max(1 - solve_lower(factor, correlation), 1e-9))
    return surprise(log_ratio * (width - dimensions) / 2, hops * dimensions)


@subkernel
def surprise(log_ratio: float, degrees: int) -> float:
    """Chernoff's exponent for a log-likelihood ratio gained by fitting `degrees` real numbers."""
    by_chance = degrees / 2
    if log_ratio <= by_chance:
        return 0.0
    return float(log_ratio - by_chance * (1 + np.log(log_ratio / by_chance)))
