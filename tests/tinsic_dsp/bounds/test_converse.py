import math

import numpy as np
import pytest
from scipy import stats

from tinsic_dsp.bounds import AlohaBound, System, converse_db, hopping_converse_db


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


@pytest.mark.parametrize("users", [1, 100, 600])
def test_with_one_hop_the_two_converses_agree(users):
    assert hopping_converse_db(users, hops=1) == pytest.approx(converse_db(users), abs=0.03)


def test_more_hops_need_less_energy_down_to_that_of_no_fading():
    needs = [hopping_converse_db(100, hops=hops) for hops in (1, 2, 4, 8, 10_000, None)]
    assert needs == sorted(needs, reverse=True)
    assert needs[-2] == pytest.approx(needs[-1], abs=0.02)


def test_a_long_payload_needs_shannons_energy_for_the_users_who_are_served():
    need = hopping_converse_db(1, System(4096, 2**24, 2**24, pupe=0.5))
    assert need == pytest.approx(10 * math.log10(0.5 * math.log(2)), abs=0.3)


def test_four_hops_need_what_their_outage_probability_says():
    energy = (100 * math.log(2) - math.log(100)) / stats.gamma.ppf(0.1, 4, scale=1 / 4)
    assert hopping_converse_db(100, hops=4) == pytest.approx(10 * math.log10(energy / 100), abs=0.3)


def test_a_heavy_load_fills_the_sum_capacity():
    users, system = 3000, System(pupe=0.001)
    power = 10 ** (hopping_converse_db(users, system) / 10) * 100 / 30_000
    carried = 30_000 * math.log2(1 + users * power) / users
    assert carried == pytest.approx(100 - math.log2(users), abs=0.15)


def test_a_payload_that_the_list_could_hold_needs_no_energy():
    assert hopping_converse_db(300, System(8, 512, 512)) == -math.inf
