"""How unlikely it is that a codeword fits the residual so well by chance.

A codeword explains a fraction ρ² of the variance along its gain. For one that was not sent, ρ² has
a beta distribution in each hop. With n symbols per hop and d real numbers fitted in all,

    Λ = -(n/2)·Σ ln(1 - ρ²),    significance = Λ - (d/2)·(1 + ln(2Λ/d)),

which is Chernoff's bound on -ln p. Minus the logarithm of the number of valid codewords, it is the
codeword's evidence: noise alone offers fewer than e^-evidence codewords that fit as well.

That holds for any noise whose signs are independent, even if its power changes. But a foreign
carrier is predictable, and so are the codewords that resemble it. So the noise may also be
autoregressive. If that model gains G₀ nats on the samples, and G₁ on what the codeword leaves of
them, the likelihood ratio is Λ - (G₀ - G₁). It replaces Λ when it is clearly lower.
"""

import numpy as np

from tinsic_dsp.arrays import Complexes, Reals, Signs, Symbols
from tinsic_dsp.compiling import kernel
from tinsic_dsp.receiver.linear import (
    dot,
    energy,
    factorise,
    project,
    real_rows,
    second_moment,
    solve_lower,
    solve_upper,
)

_LEAST_UNEXPLAINED = 1e-9  # keeps a noise-free fit finite
# The order of the autoregressive model: enough for a few carriers, too few for a codeword's period.
_ORDER = 8
_SYMBOLS_PER_COEFFICIENT = 8  # at least
_RIDGE = 1e-5  # more than the rounding of a float32 sum
_CHANCE_GAIN = 10.0  # nats; G₀ of white noise exceeds it once in 100
_ALLOWANCE = 5.0  # nats of G₀ - G₁, about what a weak codeword of a constant payload has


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
        fitted = columns @ np.linalg.lstsq(columns, sent, rcond=None)[0]
        rest = sent - fitted
        for part in (np.real, np.imag):
            log_ratio -= colour_penalty(
                part(fitted).astype(np.float32), part(sent).astype(np.float32)
            )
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
        correlation, total = 0.0, 1e-300
        for t in range(width):
            correlation += np.float64(values[t]) * signs[t]
            total += np.float64(values[t]) ** 2
        unexplained = max(1 - correlation**2 / (total * width), _LEAST_UNEXPLAINED)
        log_ratio -= np.log(unexplained) * (width - 1) / 2 + colour_penalty(values[:width], signs)
    return significance(log_ratio, hops)


@kernel
def significance_in_samples(samples: Complexes, symbols: Signs, hops: int) -> float:
    """The significance of a codeword in a residual (antennas, length), along its best gain.

    This rescues a codeword that a poor hypothesis happened to decode.
    """
    width, dimensions = len(symbols) // hops, 2 * len(samples)
    correlation, along = np.empty(dimensions), np.empty(width, np.float32)
    log_ratio = 0.0
    for hop in range(hops):
        rows, _ = real_rows(samples, hop, hops)
        factor = second_moment(rows)
        factorise(factor)
        for axis in range(dimensions):
            correlation[axis] = dot(rows[axis], symbols[hop * width :]) / width
        unexplained = max(1 - solve_lower(factor, correlation), _LEAST_UNEXPLAINED)
        solve_upper(factor, correlation)
        project(rows, correlation, 1.0, along)
        log_ratio -= np.log(unexplained) * (width - dimensions) / 2
        log_ratio -= colour_penalty(along, symbols[hop * width :])
    return significance(log_ratio, hops * dimensions)


@kernel
def colour_penalty(values: Reals, symbols: Signs | Reals) -> float:
    """G₀ - G₁ beyond its allowance, in nats, for real `values` and their first `symbols`."""
    total = energy(values)
    if not 0 < total < np.inf:
        return 0.0
    scaled, scale = np.empty(len(values), np.float32), 1 / np.sqrt(total)
    for t in range(len(values)):
        scaled[t] = values[t] * scale
    predicted = _prediction_gain(scaled)
    if predicted <= _CHANCE_GAIN:
        return 0.0
    sent = symbols[: len(values)].astype(np.float32)
    gain = dot(scaled, sent) / max(dot(sent, sent), 1e-300)
    for t in range(len(values)):
        scaled[t] -= gain * sent[t]
    return max(predicted - _prediction_gain(scaled) - _ALLOWANCE, 0.0)


@kernel
def _prediction_gain(values: Reals) -> float:
    """The nats that an autoregressive model gains over white noise, by least squares."""
    order = min(_ORDER, len(values) // _SYMBOLS_PER_COEFFICIENT)
    count = len(values) - order
    # The moments of `order` successive values and the next one. Each row follows from the last.
    moments = np.empty((order + 1, order + 1))
    for i in range(order + 1):
        moments[i, 0] = dot(values[:count], values[i:])
        for j in range(1, i + 1):
            entering = values[count + i - 1] * values[count + j - 1]
            moments[i, j] = moments[i - 1, j - 1] + entering - values[i - 1] * values[j - 1]
    total = moments[order, order]
    if total <= 0:
        return 0.0
    for i in range(order + 1):
        moments[i, i] += _RIDGE * total
    factorise(moments)
    return float(np.log(total / moments[order, order] ** 2) * count / 2)


@kernel
def significance(log_ratio: float, degrees: int) -> float:
    """Chernoff's exponent for a log-likelihood ratio gained by fitting `degrees` real numbers."""
    by_chance = degrees / 2
    if log_ratio <= by_chance:
        return 0.0
    return float(log_ratio - by_chance * (1 + np.log(log_ratio / by_chance)))
