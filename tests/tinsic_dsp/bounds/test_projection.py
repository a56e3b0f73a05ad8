import numpy as np
import pytest

from tinsic_dsp.bounds import projection_error
from tinsic_dsp.bounds.projection import decoding_thresholds


def complex_normal(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def simulate_projection_decoder(rng, bits, symbols, sinr, trials):
    """A fresh codebook on the sphere for each trial; word 0 is sent."""
    codebooks = complex_normal(rng, trials, 2**bits, symbols)
    codebooks /= np.linalg.norm(codebooks, axis=2, keepdims=True)
    received = np.sqrt(symbols * sinr) * codebooks[:, 0] + complex_normal(rng, trials, symbols)
    projections = np.abs(np.einsum("twn,tn->tw", codebooks.conj(), received))
    return np.mean(projections.argmax(axis=1) != 0)


@pytest.mark.parametrize("sinr", [0.4, 0.7, 1.0])
def test_bounds_a_simulated_projection_decoder_and_is_within_three_db_of_it(sinr):
    error = simulate_projection_decoder(np.random.default_rng(1), 5, 16, sinr, trials=4000)
    assert projection_error(5, 16, 2 * sinr) < error < projection_error(5, 16, sinr)


@pytest.mark.parametrize(("bits", "symbols", "sinr"), [(5, 16, 0.7), (100, 512, 0.16)])
def test_equals_its_definition_sampled_directly(bits, symbols, sinr):
    rng = np.random.default_rng(2)
    along = np.abs(np.sqrt(symbols * sinr) + complex_normal(rng, 200_000)) ** 2
    across = rng.gamma(symbols - 1, size=along.size)
    gammas = np.sort(across / (along + across))
    outside = 1 - np.arange(1, along.size + 1) / along.size
    sampled = np.min(outside + 2.0**bits * gammas ** (symbols - 1))
    assert projection_error(bits, symbols, sinr) == pytest.approx(sampled, abs=0.004)


def test_falls_from_one_to_zero():
    errors = projection_error(100, 512, np.r_[0, np.geomspace(1e-3, 1e6, 200)])
    assert errors[0] == 1
    assert errors[-1] < 1e-15
    assert (np.diff(errors) <= 1e-12).all()


@pytest.mark.parametrize(("bits", "symbols"), [(1, 8), (8, 32), (100, 512), (100, 30_000)])
def test_thresholds_have_the_error_as_their_tail(bits, symbols):
    thresholds = decoding_thresholds(bits, symbols)
    shares = np.array([0.02, 0.3, 0.5, 0.9, 0.98])
    errors = projection_error(bits, symbols, np.quantile(thresholds, shares))
    np.testing.assert_allclose(errors, 1 - shares, atol=0.005)
