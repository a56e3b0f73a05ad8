import numpy as np
import pytest
from scipy import stats

from tinsic_dsp.paired import paired_difference
from tinsic_dsp.scoring import Score


def scores(missed, sent):
    counts = np.broadcast(missed, sent)
    return [Score.of_frame(range(users), range(lost, users)) for lost, users in counts]


def test_a_fixed_load_gives_the_paired_t_interval():
    first, second = np.random.default_rng(0).integers(0, 40, (2, 12))
    expected = stats.ttest_rel(second / 100, first / 100).confidence_interval()
    found = paired_difference(scores(first, 100), scores(second, 100))
    assert found.pupe == pytest.approx(np.mean(second - first) / 100)
    assert (found.low, found.high) == pytest.approx(expected)


def test_the_interval_covers_the_truth_with_a_varying_load():
    rng = np.random.default_rng(1)
    covered = 0
    for _ in range(400):
        sent, luck = rng.poisson(60, 15), rng.uniform(0, 0.4, 15)
        first = rng.binomial(sent, luck)
        second = first + rng.binomial(sent - first, 0.05)
        found = paired_difference(scores(first, sent), scores(second, sent))
        covered += found.low <= 0.05 * 0.8 <= found.high
    assert 0.92 <= covered / 400 <= 0.98


def test_frames_that_agree_leave_some_doubt():
    same = scores([3, 9, 5], 50)
    found = paired_difference(same, same)
    assert found.low < found.pupe == 0 < found.high


@pytest.mark.parametrize(("missed", "sent"), [([], 10), ([2], 10), ([0, 0], 0)])
def test_too_little_data_gives_the_widest_interval(missed, sent):
    found = paired_difference(scores(missed, sent), scores(missed, sent))
    assert (found.low, found.high) == (-1, 1)
