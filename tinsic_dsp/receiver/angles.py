"""Hypotheses for one antenna and one hop: EM's angle, and then the angles around it.

After whitening, the LLRs are a projection of the residual, so a hypothesis is one angle in [0, π).
In a crowded slot the residual is nearly Gaussian and EM often points the wrong way, but some other
angle still decodes.
"""

import numpy as np

from tinsic_dsp.arrays import Complexes, Doubles, Indices
from tinsic_dsp.compiling import kernel, subkernel
from tinsic_dsp.receiver.em import run_circular_em, run_em, sharpness, squared_length
from tinsic_dsp.receiver.whitening import store_weights, whiten

_ITERATIONS = 20


@kernel
def propose_angles(
    samples: Complexes, quiet_power: float, circular: bool, weights: Complexes, counts: Indices
) -> None:
    """Fill `weights`, (open, guesses, 1, 1), and `counts` for residuals (open, 1, length)."""
    turns = _turns(weights.shape[1])
    turned = np.empty(2)
    for row in range(len(samples)):
        white = whiten(samples[row], 0, 1)
        if white.powers[0] <= quiet_power:
            continue
        mean = np.zeros(2)
        mean[0] = 0.7
        if circular:
            x, y = run_circular_em(white.rows, white.powers, mean, _ITERATIONS)
        else:
            run_em(white.rows, mean, _ITERATIONS)
            factor = sharpness(squared_length(mean))
            x, y = factor * mean[0], factor * mean[1]
        for guess in range(len(turns)):
            cosine, sine = turns[guess, 0], turns[guess, 1]
            turned[0], turned[1] = cosine * x - sine * y, sine * x + cosine * y
            store_weights(white, turned, weights[row, guess, 0])
        counts[row] = len(turns)


@subkernel
def _turns(number: int) -> Doubles:
    """Cosine and sine of 0, 90°, 45°, 135°, 22.5°, …: each angle halves a widest gap."""
    turns = np.empty((number, 2))
    for guess in range(number):
        angle, step, rest = 0.0, np.pi / 2, guess
        while rest:
            angle, step, rest = angle + step * (rest & 1), step / 2, rest >> 1
        turns[guess, 0], turns[guess, 1] = np.cos(angle), np.sin(angle)
    return turns
