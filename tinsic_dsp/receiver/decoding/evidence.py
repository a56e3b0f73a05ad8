"""How unlikely it is that a codeword fits the residual so well by chance.

A codeword explains a fraction ρ² of the variance along its gain. For one that was not sent, ρ² has
a beta distribution in each hop. With n symbols per hop and d real numbers fitted in all,

    Λ = -(n/2)·Σ ln(1 - ρ²),    significance = Λ - (d/2)·(1 + ln(2Λ/d)),

which is Chernoff's bound on -ln p. Minus the logarithm of the number of valid codewords, it is the
codeword's evidence: noise alone offers fewer than e^-evidence codewords that fit as well.
"""

import numpy as np

from tinsic_dsp.arrays import Complexes, Reals, Signs, Symbols
from tinsic_dsp.compiling import kernel
from tinsic_dsp.receiver.linear import dot, factorise, real_rows, second_moment, solve_lower

_LEAST_UNEXPLAINED = 1e-9  # keeps a noise-free fit finite


def significance_of(
    symbols: Symbols, equalised: Symbols, residual: Complexes | None, hops: int
) -> float:
    """The larger of a codeword's significance in its hypothesis and in the whole residual."""
    if np.iscomplexobj(symbols):
        views = (equalised[None],) if residual is None else (equalised[None], residual)
        return max(_significance_of_complex(view, symbols, hops) for view in views)
    found = significance_in_llrs(np.ascontiguousarray(equalised.real, np.float32), symbols, hops)
    if residual is None:
        return found
    return max(found, significance_in_samples(residual, symbols, hops))


def _significance_of_complex(samples: Complexes, symbols: Complexes, hops: int) -> float:
    """Complex symbols give two real observations each, and are fitted by complex gains."""
    if not np.isfinite(samples).all():
        return 0.0
    log_ratio = 0.0
    for rows, sent in zip(np.hsplit(samples, hops), np.split(symbols, hops), strict=True):
        columns = rows.T.astype(np.complex128)
        rest = sent - columns @ np.linalg.lstsq(columns, sent, rcond=None)[0]
        unexplained = float(np.vdot(rest, rest).real / np.vdot(sent, sent).real)
        log_ratio -= (len(sent) - len(rows)) * np.log(max(unexplained, _LEAST_UNEXPLAINED))
    return significance(float(log_ratio), 2 * hops * len(samples))


@kernel
def significance_in_llrs(llrs: Reals, symbols: Signs, hops: int) -> float:
    """The significance, in nats, of a codeword's symbols along the hypothesis that gave `llrs`."""
    width = len(symbols) // hops
    log_ratio = 0.0
    for hop in range(hops):
        values, signs = llrs[hop * width :], symbols[hop * width :]
        correlation, energy = 0.0, 1e-300
        for t in range(width):
            correlation += np.float64(values[t]) * signs[t]
            energy += np.float64(values[t]) ** 2
        log_ratio -= np.log(max(1 - correlation**2 / (energy * width), _LEAST_UNEXPLAINED))
    return significance(log_ratio * (width - 1) / 2, hops)


@kernel
def significance_in_samples(samples: Complexes, symbols: Signs, hops: int) -> float:
    """The significance of a codeword in a residual (antennas, length), along its best gain.

    This rescues a codeword that a poor hypothesis happened to decode.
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
        log_ratio -= np.log(max(1 - solve_lower(factor, correlation), _LEAST_UNEXPLAINED))
    return significance(log_ratio * (width - dimensions) / 2, hops * dimensions)


@kernel
def significance(log_ratio: float, degrees: int) -> float:
    """Chernoff's exponent for a log-likelihood ratio gained by fitting `degrees` real numbers."""
    by_chance = degrees / 2
    if log_ratio <= by_chance:
        return 0.0
    return float(log_ratio - by_chance * (1 + np.log(log_ratio / by_chance)))
