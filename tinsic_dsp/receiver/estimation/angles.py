"""Hypotheses for one antenna and one hop: EM's angle, and then the angles around it.

After whitening, the LLRs are a projection of the residual, so a hypothesis is one angle in [0, π):

    θ = θ_EM + π·(0, 1/2, 1/4, 3/4, 1/8, …),    which is van der Corput's sequence.

In a crowded slot the residual is nearly Gaussian and EM often points the wrong way, but some other
angle still decodes.
"""

import numpy as np

from tinsic_dsp.arrays import Complexes, Doubles, Indices
from tinsic_dsp.compiling import kernel, subkernel
from tinsic_dsp.receiver.estimation.em import FIRST_AMPLITUDE, run_circular_em, run_em, sharpness
from tinsic_dsp.receiver.estimation.whitening import (
    Whitened,
    no_hypotheses,
    signal_fraction,
    store_weights,
    whiten_one_antenna,
)
from tinsic_dsp.receiver.linear import energy

# Both were tuned on the PUPE and the speed of `paper`.
_ITERATIONS = 12  # of EM, which only has to give the first angle
# If the signal's fraction of the variance exceeds what a user needs by less than this, the slot
# holds one weak user or none. The number of angles then falls with the square of the excess.
_AMPLE_EXCESS = 0.15


@kernel
def propose_angles(
    samples: Complexes, noise: float, needed_fraction: float, limit: int, circular: bool
) -> tuple[Complexes, Indices]:
    """The weights, (open, limit, 1, 1), and counts of hypotheses for residuals (open, 1, length).

    An angle is left out if `noise` leaves less than `needed_fraction` of its variance to a user.
    """
    weights, counts = no_hypotheses(samples, limit, 1)
    turns, turned = _turns(limit), np.empty(2)
    for row in range(len(samples)):
        white = whiten_one_antenna(samples[row])
        excess = 1 - noise / white.powers[0] - needed_fraction
        if not (white.powers[0] and excess > 0):
            continue
        x, y = _em_direction(white, circular)
        for hypothesis in range(1 + int((len(turns) - 1) * min(excess / _AMPLE_EXCESS, 1) ** 2)):
            cosine, sine = turns[hypothesis, 0], turns[hypothesis, 1]
            turned[0], turned[1] = cosine * x - sine * y, sine * x + cosine * y
            if signal_fraction(white, turned, noise) >= needed_fraction:
                store_weights(white, turned, weights[row, counts[row], 0])
                counts[row] += 1
    return weights, counts


@subkernel
def _em_direction(white: Whitened, circular: bool) -> tuple[float, float]:
    mean = np.zeros(2)
    mean[0] = FIRST_AMPLITUDE
    if circular:
        direction = run_circular_em(white.rows, white.powers, mean, _ITERATIONS)
        return direction[0], direction[1]
    run_em(white.rows, mean, _ITERATIONS)
    factor = sharpness(energy(mean))
    return factor * mean[0], factor * mean[1]


@subkernel
def _turns(number: int) -> Doubles:
    """Cosine and sine of 0, 90°, 45°, 135°, 22.5°, …: each angle halves a widest gap."""
    turns = np.empty((number, 2))
    for hypothesis in range(number):
        angle, step, rest = 0.0, np.pi / 2, hypothesis
        while rest:
            angle, step, rest = angle + step * (rest & 1), step / 2, rest >> 1
        turns[hypothesis, 0], turns[hypothesis, 1] = np.cos(angle), np.sin(angle)
    return turns
