import pytest

from tests.operating_points import POINTS, Point


@pytest.mark.parametrize("messages", [2500, pytest.param(25_000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("point", POINTS, ids=str)
def test_each_operating_point_holds_within_sampling_error(point, messages):
    score = point.score(frames=max(5, messages // point.users), seed=11)
    assert score.pupe_interval()[0] <= 0.1
    assert score.pupe < 0.15
    assert score.false_alarm_interval()[0] <= 1e-3


def test_algorithm_2_as_printed_falls_short_in_a_crowd():
    point = Point("paper", 500, 12.17)
    printed = ["estimator.hypotheses=1", "canceller.max_users=14"]
    full = point.score(10, 0, settings=printed).pupe
    circular = point.score(10, 0, settings=[*printed, "estimator.covariance=circular"]).pupe
    assert 0.3 < full < circular < 0.9


def test_hopping_gains_no_diversity_from_a_channel_that_stays_still():
    score = Point("hop", 100, 6.5).score(30, 0, choices=["channel=static"])
    assert score.pupe_interval()[0] > 0.13
