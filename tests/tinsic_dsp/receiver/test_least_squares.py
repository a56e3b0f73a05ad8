import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tinsic_dsp.channel import complex_normal
from tinsic_dsp.receiver.cancellation.least_squares import (
    fit_any_symbols,
    fit_users,
    update_residuals,
)

SLOTS, LENGTH = 3, 648  # no hop of it is a whole number of 64-bit chunks


def plain_fit(received, slot, symbols, hops):
    residuals, gains = received.copy(), np.zeros((len(slot), hops, received.shape[1]), complex)
    for place in set(slot):
        for hop, part in enumerate(np.split(np.arange(LENGTH), hops)):
            words = symbols[slot == place][:, part].T.astype(float)
            fitted = np.linalg.lstsq(words, received[place][:, part].T)[0]
            gains[slot == place, hop] = fitted
            residuals[place][:, part] -= (words @ fitted).T
    return residuals, gains


@given(st.integers(0, 2**32), st.integers(0, 18), st.sampled_from([1, 2, 8]), st.integers(1, 3))
def test_both_kernels_agree_with_lapack(seed, words, hops, antennas):
    rng = np.random.default_rng(seed)
    received = complex_normal(rng, (SLOTS, antennas, LENGTH))
    slot = rng.integers(0, SLOTS, words)
    symbols = rng.choice(np.int8([-1, 1]), (words, LENGTH))
    expected, expected_gains = plain_fit(received, slot, symbols, hops)

    for fit in (fit_users, fit_any_symbols):
        residuals, gains = fit(received, slot, symbols, hops)
        np.testing.assert_allclose(residuals, expected, atol=1e-4)
        np.testing.assert_allclose(gains, expected_gains, atol=1e-4)

    known = words // 2
    updated, _ = fit_users(received, slot[:known], symbols[:known], hops)
    update_residuals(updated, received, np.arange(SLOTS), slot, symbols, known, hops)
    np.testing.assert_allclose(updated, expected, atol=1e-4)


def test_words_that_agree_over_a_hop_do_no_harm():
    rng = np.random.default_rng(0)
    received = complex_normal(rng, (SLOTS, 1, LENGTH))
    symbols = rng.choice(np.int8([-1, 1]), (2, LENGTH))
    symbols[1, :324] = -symbols[0, :324]
    slot = np.zeros(2, np.int64)
    residuals, _ = fit_users(received, slot, symbols, 2)
    assert residuals == pytest.approx(plain_fit(received, slot, symbols, 2)[0], abs=1e-3)
