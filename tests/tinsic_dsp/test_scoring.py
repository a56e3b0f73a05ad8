import numpy as np
import pytest
from scipy.stats import binomtest

from tinsic_dsp.scoring import Score


def test_twins_are_missed_and_strangers_are_false_alarms():
    score = Score.of_frame(sent="abccd", reported="aacxy")
    assert (score.sent, score.missed, score.false_alarms) == (5, 4, 2)
    assert (score.pupe, score.false_alarm_rate) == (0.8, 0.4)


def test_errors_that_come_together_widen_the_interval():
    sent = range(100)
    even = sum((Score.of_frame(sent, sent[10:]) for _ in range(50)), Score())
    bunched = sum((Score.of_frame(sent, sent if i % 10 else ()) for i in range(50)), Score())
    wilson = binomtest(500, 5000).proportion_ci(method="wilson")
    assert even.pupe == bunched.pupe == 0.1
    assert even.pupe_interval() == pytest.approx(wilson, abs=3e-4)
    low, high = bunched.pupe_interval()
    assert low < 0.05 < 0.2 < high


def test_one_frame_says_nothing_of_the_spread():
    assert Score.of_frame("ab", "a").pupe_interval() == (0, 1)


def aloha_score(rng, users, frames, stuck, faded):
    """Slots get `stuck` and lose everyone, and single users are `faded`."""
    score = Score()
    for _ in range(frames):
        slots = rng.integers(0, 58, users)
        lost = (rng.random(58) < stuck)[slots] | (rng.random(users) < faded)
        score += Score.of_frame(range(users), np.flatnonzero(~lost).tolist(), slots.tolist())
    return score


@pytest.mark.parametrize(
    ("users", "frames", "stuck", "faded"),
    [(100, 1, 0, 0.1), (100, 2, 0, 0.05), (300, 1, 0.1, 0.02), (300, 2, 0.01, 0.002)],
)
def test_a_short_runs_interval_covers(users, frames, stuck, faded):
    rng, pupe = np.random.default_rng(users + frames), 1 - (1 - stuck) * (1 - faded)
    scores = [aloha_score(rng, users, frames, stuck, faded) for _ in range(500)]
    low, high = np.transpose([score.pupe_interval() for score in scores])
    assert 0.93 <= np.mean((low <= pupe) & (pupe <= high)) <= 0.995
    assert np.median(high) < 2 * pupe + 0.05


def test_two_frames_give_an_interval_near_the_binomial_one():
    frame = Score.of_frame(range(100), range(5, 100), [user % 50 for user in range(100)])
    wilson = binomtest(10, 200).proportion_ci(method="wilson")
    assert (frame + frame).pupe_interval() == pytest.approx(wilson, abs=0.008)


def test_frames_that_fail_whole_are_not_taken_for_independent_slots():
    sent = range(100)
    score = sum((Score.of_frame(sent, sent if i else (), sent) for i in range(4)), Score())
    assert score.pupe_interval()[1] > 0.7


def test_a_frame_with_unknown_slots_counts_as_one_slot():
    assert Score.of_frame("abc", "a") == Score.of_frame("abc", "a", [7, 7, 7])
    assert Score.of_frame("abc", "a") == Score(1, 3, 2, 0, 9, 4, 6)
