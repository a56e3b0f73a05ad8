"""Where, in one hop, a user may be: a table of equally likely means μ of EM's mixture.

With one antenna they are drawn from the posterior on a grid, for whitened samples z:

    ln p(μ | z) = ln p(z | ±μ) - |μ|² / (the typical |μ|²) + a constant.

With several antennas they are the results of short EM runs.
"""

import numpy as np

from tinsic_dsp.arrays import Doubles
from tinsic_dsp.compiling import kernel, subkernel
from tinsic_dsp.receiver.estimation.directions import find_users
from tinsic_dsp.receiver.estimation.em import log_likelihood
from tinsic_dsp.receiver.estimation.whitening import Whitened
from tinsic_dsp.receiver.linear import project

TABLE_ROWS = 256

# The grid. Half a step of 9° costs 0.6% of a user's power.
_ANGLES = 20
_REACHES = np.array([1.0, 0.7, 0.45, 0.3, 0.2, 0.12, 0.05])  # of the most |μ|² that a user can have
_LARGEST_AMPLITUDE = 0.97  # an SINR of 12 dB, at which BPSK carries all that it can

# These were tuned on the PUPE of `hop`. The leader is the user who stands out in this hop.
_SMALLEST_SIGNAL_FRACTION = 0.05  # an axis that looks like noise may be tilted towards a user
_LEADER_ODDS = 0.7  # the probability that the user to decode is the leader
_SLACK_ALONG = 0.15  # the error that is allowed in the leader's |μ|²
_SLACK_IN_ALL = 1.05  # by this factor, two users may seem to hold more than the whole signal
_ROWS_PER_RUN = 8  # with several antennas
_PRESENT_ROWS = TABLE_ROWS * 4 // 5  # in the other rows, the user has faded out in this hop


@kernel
def users_in_plane(white: Whitened, noise: float, typical_fraction: float) -> Doubles:
    """The table for one antenna, (TABLE_ROWS, 2), drawn from the posterior on a polar grid.

    The user who stands out in this hop need not be the one to decode first, so part of the table
    is drawn from what that user leaves over. A priori, a user's fraction of the variance is
    exponential with the mean `typical_fraction`.
    """
    spans = np.empty(2)
    for axis in range(2):
        spans[axis] = np.sqrt(max(1 - noise / white.powers[axis], _SMALLEST_SIGNAL_FRACTION))
    points, log_odds = _weigh_grid(white, spans, typical_fraction)
    leader = points[np.argmax(log_odds)]
    others = np.empty(len(points))
    for point in range(len(points)):
        others[point] = log_odds[point] if _fits_beside(points[point], leader) else -np.inf
    odds, other_odds = _normalise(log_odds, _LEADER_ODDS), _normalise(others, 1 - _LEADER_ODDS)
    table, point, passed = np.empty((TABLE_ROWS, 2)), -1, 0.0
    for row in range(TABLE_ROWS):
        while passed <= row / TABLE_ROWS and point < len(points) - 1:
            point += 1
            passed += odds[point] + other_odds[point]
        table[row, 0], table[row, 1] = spans[0] * points[point, 0], spans[1] * points[point, 1]
    return table


@kernel
def users_in_space(white: Whitened, noise: float, thorough: bool) -> Doubles:
    """The table for several antennas, (TABLE_ROWS, axes)."""
    means = find_users(white, noise, TABLE_ROWS // _ROWS_PER_RUN, thorough)
    table = np.zeros((TABLE_ROWS, len(white.powers)))
    for row in range(_PRESENT_ROWS if len(means) else 0):
        mean = means[int(len(means) * (row / _PRESENT_ROWS) ** 2)]  # the likelier, the more rows
        for axis in range(len(mean)):
            table[row, axis] = mean[axis]
    return table


@subkernel
def _weigh_grid(
    white: Whitened, spans: Doubles, typical_fraction: float
) -> tuple[Doubles, Doubles]:
    """Points of the unit disc, which `spans` stretches to means, and their log posterior odds."""
    points, log_odds = np.empty((_ANGLES * len(_REACHES), 2)), np.empty(_ANGLES * len(_REACHES))
    projection, direction = np.empty(white.rows.shape[1], np.float32), np.empty(2)
    point = 0
    for angle in range(_ANGLES):
        cosine, sine = np.cos(np.pi * angle / _ANGLES), np.sin(np.pi * angle / _ANGLES)
        direction[0], direction[1] = spans[0] * cosine, spans[1] * sine
        span = np.hypot(direction[0], direction[1])
        project(white.rows, direction, 1 / span, projection)
        for reach in _REACHES:
            amplitude = min(span * np.sqrt(reach), _LARGEST_AMPLITUDE)
            points[point, 0], points[point, 1] = cosine * amplitude / span, sine * amplitude / span
            prior = -(amplitude**2) / typical_fraction
            log_odds[point] = log_likelihood(projection, amplitude) + prior
            point += 1
    return points, log_odds


@subkernel
def _fits_beside(point: Doubles, leader: Doubles) -> bool:
    """Whether two users at these points would leave the signal's covariance positive."""
    taken = leader[0] ** 2 + leader[1] ** 2
    along = (point[0] * leader[0] + point[1] * leader[1]) ** 2 / taken
    across = point[0] ** 2 + point[1] ** 2 - along
    return bool(along / (1 - taken + _SLACK_ALONG) + across <= _SLACK_IN_ALL)


@subkernel
def _normalise(log_odds: Doubles, total: float) -> Doubles:
    odds, highest, mass = np.empty(len(log_odds)), log_odds[np.argmax(log_odds)], 0.0
    for point in range(len(odds)):
        odds[point] = np.exp(log_odds[point] - highest)
        mass += odds[point]
    for point in range(len(odds)):
        odds[point] *= total / mass
    return odds
