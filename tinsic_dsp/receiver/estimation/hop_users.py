"""Where, in one hop, a user may be: a table of equally likely means of EM's mixture."""

import numpy as np

from tinsic_dsp.arrays import Doubles
from tinsic_dsp.compiling import kernel, subkernel
from tinsic_dsp.receiver.estimation.directions import find_users
from tinsic_dsp.receiver.estimation.em import log_likelihood
from tinsic_dsp.receiver.estimation.whitening import Whitened
from tinsic_dsp.receiver.linear import project

TABLE_ROWS = 256
_ANGLES = 20
_REACHES = np.array([1.0, 0.7, 0.45, 0.3, 0.2, 0.12, 0.05])  # of the most that one user can have
_SMALLEST_SIGNAL_SHARE = 0.05  # an axis that looks like noise may be tilted towards a user
_LEADER_ODDS = 0.7  # that the user to decode is the one who stands out in this hop
_SLACK = 0.15  # in the leader's estimated share


@kernel
def users_in_plane(white: Whitened, noise: float, typical_share: float) -> Doubles:
    """The table for one antenna, (TABLE_ROWS, 2), drawn from the posterior on a polar grid.

    The user who stands out in this hop need not be the one to decode first, so part of the table
    is drawn from what that user leaves over. A priori, a user's share of the variance is
    exponential with the mean `typical_share`.
    """
    spans = np.empty(2)
    for axis in range(2):
        spans[axis] = np.sqrt(max(1 - noise / white.powers[axis], _SMALLEST_SIGNAL_SHARE))
    points, log_odds = _weigh_grid(white, spans, typical_share)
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
    """The table for several antennas, (TABLE_ROWS, axes). A fifth of it has the user faded out."""
    means = find_users(white, noise, TABLE_ROWS // 8, thorough)
    table, present = np.zeros((TABLE_ROWS, len(white.powers))), TABLE_ROWS * 4 // 5
    for row in range(present if len(means) else 0):
        mean = means[int(len(means) * (row / present) ** 2)]  # the likelier, the more rows
        for axis in range(len(mean)):
            table[row, axis] = mean[axis]
    return table


@subkernel
def _weigh_grid(white: Whitened, spans: Doubles, typical_share: float) -> tuple[Doubles, Doubles]:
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
            amplitude = min(span * np.sqrt(reach), 0.97)
            points[point, 0], points[point, 1] = cosine * amplitude / span, sine * amplitude / span
            log_odds[point] = log_likelihood(projection, amplitude) - amplitude**2 / typical_share
            point += 1
    return points, log_odds


@subkernel
def _fits_beside(point: Doubles, leader: Doubles) -> bool:
    """Whether two users at these points would leave the signal's covariance positive."""
    taken = leader[0] ** 2 + leader[1] ** 2
    along = (point[0] * leader[0] + point[1] * leader[1]) ** 2 / taken
    across = point[0] ** 2 + point[1] ** 2 - along
    return bool(along / (1 - taken + _SLACK) + across <= 1.05)


@subkernel
def _normalise(log_odds: Doubles, total: float) -> Doubles:
    odds, highest, mass = np.empty(len(log_odds)), log_odds[np.argmax(log_odds)], 0.0
    for point in range(len(odds)):
        odds[point] = np.exp(log_odds[point] - highest)
        mass += odds[point]
    for point in range(len(odds)):
        odds[point] *= total / mass
    return odds
