import numpy as np
import pytest
from scipy.stats import beta

from tinsic_dsp import Waveform
from tinsic_dsp.channel import complex_normal
from tinsic_dsp.receiver.decoding.acceptance import Acceptance
from tinsic_dsp.receiver.decoding.evidence import (
    significance,
    significance_in_llrs,
    significance_in_samples,
)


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


PAPER = Waveform.load("paper")
THRESHOLD = Acceptance(PAPER).threshold


def white_significance(values, symbols):
    fraction = (values @ symbols) ** 2 / (values @ values) / len(values)
    return significance(-(len(values) - 1) / 2 * np.log(1 - fraction), 1)


@pytest.mark.parametrize("period", [2.3, 8, 32, 300])
@pytest.mark.parametrize("duty", [0.6, 1])
def test_a_keyed_carrier_does_not_pass_for_the_symbols_that_follow_its_signs(period, duty):
    time = np.arange(512)
    carrier = np.exp(2j * np.pi * time / period + 0.3j)
    samples = 10 * carrier * (time % 128 < 128 * duty) + complex_normal(
        np.random.default_rng(0), (512,)
    )
    symbols, llrs = np.sign(carrier.real).astype(np.int8), samples.real.astype(np.float32)
    assert white_significance(llrs, symbols) > 2 * THRESHOLD
    assert significance_in_llrs(llrs, symbols, 1) < THRESHOLD
    assert significance_in_samples(samples[None].astype(np.complex64), symbols, 1) < THRESHOLD


@pytest.mark.parametrize("varying_bits", [0, 8, 100])
def test_a_codeword_that_was_sent_keeps_its_significance(varying_bits):
    rng = np.random.default_rng(1)
    payloads = rng.integers(0, 2, (200, 100)) * (np.arange(100) >= 100 - varying_bits)
    losses = []
    for symbols in PAPER.symbols_of(PAPER.encode(payloads)):
        llrs = (0.7 * symbols + rng.normal(size=512)).astype(np.float32)  # barely decodable
        losses.append(white_significance(llrs, symbols) - significance_in_llrs(llrs, symbols, 1))
    assert np.mean(losses) < (0.05 if varying_bits == 100 else 3)
