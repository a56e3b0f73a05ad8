import numpy as np
import pytest
from scipy.stats import beta

from tinsic_dsp.channel import complex_normal
from tinsic_dsp.receiver.decoding.evidence import significance_in_llrs, significance_in_samples


@pytest.mark.parametrize("antennas", [1, 8])
def test_significance_is_a_little_under_the_exact_tail_of_the_beta_distribution(antennas):
    rng = np.random.default_rng(antennas)
    symbols = rng.choice(np.int8([-1, 1]), 512)
    samples = complex_normal(rng, (antennas, 512))
    samples[0] += 0.5 * symbols
    rows = np.vstack([samples.real, samples.imag]).T

    def exact(columns):
        unexplained = np.linalg.lstsq(columns, symbols.astype(float))[1][0] / 512
        dimensions = columns.shape[1]
        return -beta(dimensions / 2, (512 - dimensions) / 2).logsf(1 - unexplained)

    assert 0 < exact(rows) - significance_in_samples(samples, symbols, 1) < 8
    assert 0 < exact(rows[:, :1]) - significance_in_llrs(rows[:, 0].copy(), symbols, 1) < 8
