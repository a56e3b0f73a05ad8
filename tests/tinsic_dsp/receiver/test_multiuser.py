import numpy as np
import pytest
from scipy.special import expit
from scipy.stats import multivariate_normal

from tinsic_dsp.channel import complex_normal
from tinsic_dsp.receiver.decoding import multiuser


def test_the_posteriors_and_llrs_follow_bayes_rule():
    rng = np.random.default_rng(0)
    white, priors = rng.standard_normal((1, 2, 5), "f"), rng.standard_normal((1, 3, 5), "f")
    gains = 0.3 * rng.standard_normal((1, 2, 3))
    covariance, patterns = multiuser.unexplained(gains), multiuser.sign_patterns(3)
    joint = np.array(
        [
            multivariate_normal(gains[0] @ signs, covariance[0]).pdf(white[0].T)
            * expit(signs[:, None] * priors[0]).prod(axis=0)
            for signs in patterns
        ]
    )
    posteriors = multiuser.pattern_posteriors(white, gains, covariance, priors)
    assert posteriors[0] == pytest.approx(joint / joint.sum(axis=0), abs=1e-5)
    llrs = [np.log(joint[plus].sum(axis=0) / joint[~plus].sum(axis=0)) for plus in patterns.T > 0]
    assert multiuser.posterior_llrs(posteriors)[0] == pytest.approx(np.array(llrs), abs=1e-4)


def test_with_known_symbols_em_gives_the_least_squares_gains():
    rng = np.random.default_rng(0)
    signs = rng.choice(np.array([-1, 1], np.float32), (1, 3, 400))
    samples = complex_normal(rng, (1, 2, 3)) @ signs + complex_normal(rng, (1, 2, 400))
    white, colour = multiuser.whiten_slots(samples)
    nothing = np.zeros((1, 4, 3))
    posteriors = multiuser.pattern_posteriors(
        white, nothing, multiuser.unexplained(nothing), 30 * signs
    )
    gains, covariance = multiuser.refit(white, posteriors)
    parts = np.vstack([samples[0].real, samples[0].imag])
    expected = np.linalg.lstsq(signs[0].T, parts.T, rcond=None)[0].T
    left = parts - expected @ signs[0]
    assert colour[0] @ gains[0] == pytest.approx(expected, abs=1e-3)
    assert colour[0] @ covariance[0] @ colour[0].T == pytest.approx(left @ left.T / 400, abs=2e-3)
