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
