"""The bounds for projected cancellation and joint decoding, against decoders that really search."""

import math
from itertools import combinations

import numpy as np
import pytest

from tinsic_dsp.bounds import AlohaBound, Form, System
from tinsic_dsp.bounds.fading import slot_grams
from tinsic_dsp.bounds.greedy import squared_sines
from tinsic_dsp.bounds.joint import worst_ratios
from tinsic_dsp.bounds.projection import acceptance_thresholds, widest_squared_sine

BITS, SYMBOLS = 5, 24
SMALL = System(BITS, SYMBOLS, SYMBOLS, pupe=0.3)
ALPHA = 0.003


def complex_normal(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def random_slots(order, ebn0_db, trials):
    """A new Gaussian codebook for each slot, whose first `order` codewords are sent."""
    rng = np.random.default_rng(order)
    codebooks = complex_normal(rng, trials, 2**BITS, SYMBOLS)
    gains = complex_normal(rng, trials, order) * np.sqrt(10 ** (ebn0_db / 10) * BITS / SYMBOLS)
    sent = np.einsum("tu,tun->tn", gains, codebooks[:, :order])
    return codebooks, sent + complex_normal(rng, trials, SYMBOLS)


def pursue(codebooks, received, steps):
    """Algorithm 1 on explicit vectors: each step's codeword and its squared sine."""
    trials = np.arange(len(received))
    taken = np.zeros(codebooks.shape[:2], bool)
    for _ in range(steps):
        lengths = np.where(taken, np.inf, np.linalg.norm(codebooks, axis=2))
        cosines = np.abs(np.einsum("twn,tn->tw", codebooks.conj(), received)) / lengths
        best = cosines.argmax(axis=1)
        yield best, 1 - (cosines[trials, best] / np.linalg.norm(received, axis=1)) ** 2
        unit = codebooks[trials, best] / lengths[trials, best, None]
        received = received - unit * np.sum(unit.conj() * received, axis=1, keepdims=True)
        codebooks = codebooks - (codebooks @ unit.conj()[..., None]) * unit[:, None]
        taken[trials, best] = True


def simulate_algorithm_1(order, ebn0_db, steps=6, trials=3000):
    """The PUPE, and the fraction of slots that give a false codeword. It is not told `order`."""
    going, found, false = np.ones(trials, bool), 0, np.zeros(trials, bool)
    for step, (best, sine) in enumerate(pursue(*random_slots(order, ebn0_db, trials), steps)):
        going &= sine <= widest_squared_sine(BITS, SYMBOLS - step, ALPHA)
        found += np.sum(going & (best < order))
        false |= going & (best >= order)
    return 1 - found / (order * trials), false.mean()


def simulate_joint_decoder(order, ebn0_db, trials=1500):
    """The PUPE of the decoder that tries every pair of codewords."""
    codebooks, received = random_slots(order, ebn0_db, trials)
    units = codebooks / np.linalg.norm(codebooks, axis=2, keepdims=True)
    first, second = np.triu_indices(2**BITS, 1)
    along = np.einsum("twn,tn->tw", units.conj(), received)
    overlap = (units.conj() @ units.swapaxes(1, 2))[:, second, first]
    added = np.abs(along[:, second] - overlap * along[:, first]) ** 2 / (1 - np.abs(overlap) ** 2)
    best = (np.abs(along[:, first]) ** 2 + added).argmax(axis=1)
    return 1 - (np.sum(first[best] < order) + np.sum(second[best] < order)) / (order * trials)


@pytest.mark.parametrize(("order", "ebn0_db"), [(1, 12), (2, 16), (3, 20)])
def test_the_projected_form_bounds_algorithm_1(order, ebn0_db):
    pupe, false_alarms = simulate_algorithm_1(order, ebn0_db)
    bound = AlohaBound(SMALL, 6, Form.PROJECTED).slot_pupe(order, ebn0_db)
    assert 0.93 * pupe < bound < (1.1 if order == 1 else 5) * pupe
    assert false_alarms < (order + 1) * ALPHA * 1.5


@pytest.mark.slow
@pytest.mark.parametrize(("order", "ebn0_db"), [(1, 12), (2, 16), (4, 20), (8, 20)])
def test_the_greedy_form_bounds_algorithm_1_tightly(order, ebn0_db):
    pupe, _ = simulate_algorithm_1(order, ebn0_db, trials=8000)
    bound = AlohaBound(SMALL, 6, Form.GREEDY).slot_pupe(order, ebn0_db)
    assert 0.97 * pupe < bound < 1.05 * pupe + order * ALPHA


@pytest.mark.slow
def test_the_greedy_kernel_equals_the_search_on_vectors():
    rng = np.random.default_rng(0)
    codewords, (signal, noise) = complex_normal(rng, 20, 6, 16), complex_normal(rng, 2, 20, 16)
    vectors = np.concatenate([codewords, signal[:, None], noise[:, None]], axis=1)
    fast = squared_sines(vectors.conj() @ vectors.swapaxes(1, 2), np.array([1.7]), 6)[:, 0]
    plain = [sine for _, sine in pursue(codewords, 1.7 * signal + noise, 6)]
    np.testing.assert_allclose(fast, np.transpose(plain), atol=1e-9)


@pytest.mark.slow
def test_the_bound_with_no_genie_lies_under_the_projected_form():
    for users in (100, 300, 500):
        greedy, projected = (AlohaBound(form=f).required(users) for f in ("greedy", "projected"))
        assert greedy.ebn0_db < projected.ebn0_db


def test_real_cancellation_and_an_unknown_order_cost_a_little():
    for users in (1, 100, 300):
        genie, real = (AlohaBound(form=f).required(users) for f in ("corrected", "projected"))
        assert 0.1 < real.ebn0_db - genie.ebn0_db < 0.45


def test_the_acceptance_thresholds_match_sampled_codewords():
    rng = np.random.default_rng(1)
    codewords, noise = complex_normal(rng, 2, 20_000, SYMBOLS)
    ((_, sines),) = pursue(codewords[:, None], 0.8 * codewords + noise, 1)
    outside = np.mean(sines > widest_squared_sine(BITS, SYMBOLS, ALPHA))
    expected = np.mean(acceptance_thresholds(BITS, SYMBOLS, ALPHA) > 0.8**2)
    assert outside == pytest.approx(expected, abs=0.015)


@pytest.mark.parametrize(("order", "ebn0_db"), [(2, 10), (2, 16), (3, 16)])
def test_the_fbl_form_bounds_a_joint_decoder_and_is_within_six_db_of_it(order, ebn0_db):
    bound, pupe = AlohaBound(SMALL, 2, Form.FBL), simulate_joint_decoder(order, ebn0_db)
    assert pupe < bound.slot_pupe(order, ebn0_db) < 1
    if order == 2:
        assert bound.slot_pupe(order, ebn0_db + 6) < pupe


def test_the_worst_ratios_equal_their_definition():
    vectors = complex_normal(np.random.default_rng(2), 7, 12)
    received = 2 * vectors[5] + vectors[6]

    def left(subset):
        basis = np.linalg.qr(vectors[list(subset)].T)[0]
        return np.linalg.norm(received - basis @ (basis.conj().T @ received)) ** 2

    def least(fewer):
        return min(left(full) for full in combinations(range(5), 3) if set(fewer) <= set(full))

    plain = [max(least(j) / left(j) for j in combinations(range(5), 3 - t)) for t in (1, 2, 3)]
    fast = worst_ratios((vectors.conj() @ vectors.T)[None], np.array([2.0]), 3)
    np.testing.assert_allclose(fast.ravel(), plain, rtol=1e-5)


def test_sampled_inner_products_have_the_moments_of_gaussian_vectors():
    grams = slot_grams(3, 10, 20_000)
    assert np.einsum("dii->i", grams).real / 20_000 == pytest.approx([10, 10, 10, 30, 10], 0.02)
    assert np.mean(np.abs(grams[:, 1, 2]) ** 2) == pytest.approx(10, 0.04)


@pytest.mark.slow
@pytest.mark.parametrize(("users", "rough_db"), [(50, 9.5), (100, 10.1), (200, 11.0), (300, 12.6)])
def test_the_fbl_form_matches_a_separate_program(users, rough_db):
    need = AlohaBound(max_users=4, form=Form.FBL).required_with_best_slot(users)
    assert need.ebn0_db == pytest.approx(rough_db, abs=0.3)


@pytest.mark.parametrize("form", [Form.PROJECTED, Form.FBL])
def test_a_slot_with_more_users_than_symbols_is_lost(form):
    assert AlohaBound(System(8, 8, 8), 8, form).slot_pupe(12, 30.0) == pytest.approx(1)
    assert AlohaBound(System(8, 8, 8), 8, form).required(12).ebn0_db == math.inf
