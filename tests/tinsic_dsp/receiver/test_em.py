import numpy as np
import pytest
from scipy.stats import multivariate_normal, norm

from tests.air import collide
from tinsic_dsp.receiver.estimation.em import fit_mixture, log_likelihood


def plain_em(samples, iterations=100):
    points = np.column_stack([samples.real, samples.imag])
    moment = points.T @ points / len(points)
    powers, axes = np.linalg.eigh(moment)
    mean = 0.7 * powers[-1] ** 0.5 * axes[:, -1]
    for _ in range(iterations):
        covariance = moment - np.outer(mean, mean)
        plus, minus = (multivariate_normal(m, covariance).pdf(points) for m in (mean, -mean))
        mean = (plus - minus) / (plus + minus) @ points / len(points)
    return complex(*mean), moment - np.outer(mean, mean)


@pytest.mark.parametrize("gains", [[1.5j], [2 + 1j, 0.8, -0.7j], [9, 3 + 3j]])
def test_it_agrees_with_textbook_em_and_finds_the_strongest_user(gains):
    _, slot = collide(np.random.default_rng(0), gains)
    mixture, (gain, covariance) = fit_mixture(slot), plain_em(slot)
    assert mixture.gain**2 == pytest.approx(gain**2, rel=0.005)
    assert mixture.covariance == pytest.approx(covariance, rel=0.02, abs=0.01)
    assert mixture.gain**2 == pytest.approx(gains[0] ** 2, rel=0.2)


@pytest.mark.parametrize("amplitude", [0.2, 0.6, 0.95])
def test_the_quick_likelihood_agrees_with_the_densities(amplitude):
    points = np.random.default_rng(1).standard_normal(512)
    points /= np.mean(points**2) ** 0.5
    sides = [norm(sign * amplitude, (1 - amplitude**2) ** 0.5).logpdf(points) for sign in (1, -1)]
    exact = np.sum(np.logaddexp(*sides) - np.log(2) - norm.logpdf(points))
    assert log_likelihood(points.astype(np.float32), amplitude) == pytest.approx(exact, abs=0.1)
