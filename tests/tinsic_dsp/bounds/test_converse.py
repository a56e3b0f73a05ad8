import math

import numpy as np
import pytest

from tinsic_dsp.bounds import AlohaBound, System, converse_db


@pytest.mark.parametrize(("users", "reference"), [(1, 7.81), (100, 7.49), (300, 7.41), (600, 7.36)])
def test_matches_values_from_a_separate_program(users, reference):
    assert converse_db(users) == pytest.approx(reference, abs=0.02)


@pytest.mark.parametrize(("users", "published"), [(100, 7.49), (300, 7.44), (640, 7.36)])
def test_matches_the_authors_curve(users, published):
    assert converse_db(users) == pytest.approx(published, abs=0.05)


def test_matches_sampling_on_a_short_frame():
    n, bits, users = 64, 40, 3
    system = System(bits, frame_symbols=n, slot_symbols=n)
    rng = np.random.default_rng(5)
    x = 10 ** (converse_db(users, system) / 10) * bits / n * rng.exponential(size=1_000_000)
    density = n * np.log1p(x) + n - x / (2 * (1 + x)) * rng.noncentral_chisquare(2 * n, 2 * n / x)
    accepted = np.mean(np.exp(-density) * (density >= np.quantile(density, system.pupe)))
    assert math.log2(users / accepted) == pytest.approx(bits, abs=0.4)


@pytest.mark.parametrize("pupe", [0.001, 0.1, 0.9])
@pytest.mark.parametrize(("bits", "frame"), [(1, 32), (16, 1000), (100, 128), (4000, 30_000)])
def test_lies_under_achievability(bits, frame, pupe):
    system = System(bits, frame, frame, pupe)
    assert converse_db(1, system) < AlohaBound(system).required(1).ebn0_db + 0.1
