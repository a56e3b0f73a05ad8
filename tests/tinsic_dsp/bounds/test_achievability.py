import math

import numpy as np
import pytest
from scipy import stats

from tinsic_dsp.bounds import AlohaBound, Form, System, projection_error, tin_db
from tinsic_dsp.bounds.aloha import collision_weights
from tinsic_dsp.errors import InputError

# From a separate Monte-Carlo program, good to about 0.05 dB: n1 = 512, T = 14, P' = P.
USERS = (1, 100, 200, 300, 400, 500, 600)
REFERENCE_DB = {
    Form.PRINTED: (8.81, 9.22, 9.55, 9.82, 10.08, 10.36, 10.84),
    Form.CORRECTED: (8.81, 9.28, 9.69, 10.16, 10.99, 13.07, math.inf),
    Form.FIRST_FAILURE: (8.81, 8.90, 9.03, 9.30, 9.96, 11.49, 17.06),
}


def tabulated_error(bits, symbols):
    sinr = np.geomspace(1e-4, 10, 1500)
    table = projection_error(bits, symbols, sinr)
    return lambda x: np.interp(x, sinr, table)


def plain_slot_pupe(order, ebn0_db, max_users, form):
    """Theorem 1 written out, with sorted random gains."""
    power = 10 ** (ebn0_db / 10) * 100 / 512
    gains = -np.sort(-np.random.default_rng(3).exponential(size=(40_000, order)))
    error_at = tabulated_error(100, 512)
    lost, all_decoded = max(order - max_users, 0), 1.0
    for step in range(min(order, max_users)):
        weaker = gains[:, step + 1 :].sum(axis=1) * (1 if form is Form.PRINTED else power)
        error = error_at(power * gains[:, step] / (1 + weaker))
        all_decoded = all_decoded * (1 - error)
        lost += np.mean(1 - all_decoded if form is Form.FIRST_FAILURE else (order - step) * error)
    return lost / order


@pytest.mark.parametrize("form", REFERENCE_DB)
def test_matches_the_reference_values(form):
    required = [AlohaBound(form=form).required(users).ebn0_db for users in USERS]
    assert required == pytest.approx(REFERENCE_DB[form], abs=0.06)


@pytest.mark.parametrize("form", REFERENCE_DB)
@pytest.mark.parametrize(("order", "max_users"), [(1, 14), (6, 4), (11, 14)])
def test_slot_pupe_matches_the_plain_formula(order, max_users, form):
    fast = AlohaBound(max_users=max_users, form=form).slot_pupe(order, 11.0)
    assert fast == pytest.approx(plain_slot_pupe(order, 11.0, max_users, form), abs=0.006)


def test_the_pupe_at_the_required_energy_is_the_target():
    bound = AlohaBound(System(pupe=0.05))
    assert bound.pupe(200, bound.required(200).ebn0_db) == pytest.approx(0.05, abs=1e-4)


def test_the_strict_limit_takes_the_best_backoff_and_pays_p0():
    bound = AlohaBound()
    need = bound.required(300)

    def with_p0(backoff_db):
        over_limit = stats.chi2.sf(2 * 512 * 10 ** (backoff_db / 10), 2 * 512)
        return 300 * over_limit + bound.pupe(300, need.strict_ebn0_db - backoff_db)

    assert with_p0(need.backoff_db) == pytest.approx(0.1, abs=1e-4)
    assert min(with_p0(need.backoff_db + change) for change in (-0.1, 0.1)) > 0.1


def test_users_who_may_pick_the_same_payload_count_in_p0():
    bound = AlohaBound(System(payload_bits=8, slot_symbols=64))
    assert bound.pupe(7, 59.0) == pytest.approx(21 / 256, abs=0.002)
    assert bound.required(8).ebn0_db == math.inf


def test_the_best_slot_is_as_good_as_any_other():
    best = AlohaBound(max_users=4).required_with_best_slot(250)
    others = [AlohaBound(System(slot_symbols=n), 4).required(250) for n in range(120, 520, 40)]
    assert best.ebn0_db == pytest.approx(min(other.ebn0_db for other in others), abs=0.08)
    assert AlohaBound(max_users=4).required_with_best_slot(5000).ebn0_db == math.inf


@pytest.mark.parametrize(("users", "slots"), [(1, 58), (600, 58), (9, 1)])
def test_collision_weights_are_binomial(users, slots):
    weights = collision_weights(users, slots)
    expected = stats.binom.pmf(np.array(list(weights)) - 1, users - 1, 1 / slots)
    assert expected.sum() > 1 - 1e-5
    np.testing.assert_allclose(list(weights.values()), expected, rtol=1e-5)


def test_tin_matches_a_direct_average_and_has_a_wall():
    power = 10 ** (tin_db(25) / 10) * 100 / 30_000
    rng = np.random.default_rng(4)
    sinr = power * rng.exponential(size=400_000) / (1 + power * rng.gamma(24, size=400_000))
    assert tabulated_error(100, 30_000)(sinr).mean() == pytest.approx(0.1, abs=0.002)
    assert tin_db(50) == math.inf


@pytest.mark.parametrize(
    "call",
    [
        lambda: System(slot_symbols=40_000),
        lambda: System(pupe=math.nan),
        lambda: System(payload_bits=0),
        lambda: AlohaBound(max_users=0),
        lambda: AlohaBound(form="tight"),
        lambda: AlohaBound(max_users=14, form="fbl"),
        lambda: AlohaBound().required(0),
    ],
)
def test_bad_input_is_refused(call):
    with pytest.raises(InputError):
        call()


def test_each_form_has_a_default_limit_that_it_accepts():
    assert AlohaBound(form="fbl") == AlohaBound(max_users=4, form=Form.FBL)
    assert AlohaBound(form="projected").max_users == 14


def test_slots_that_are_too_crowded_to_compute_give_a_warning_if_they_matter(caplog):
    bound = AlohaBound(max_users=8, form=Form.FBL)
    assert bound.pupe(2, ebn0_db=20) < 0.1
    assert not caplog.text
    assert bound.slot_pupe(13, ebn0_db=20) == 1
    assert "13 or more users as lost" in caplog.text
