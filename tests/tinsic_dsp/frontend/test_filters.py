import numpy as np
import pytest
from scipy.signal import upfirdn

from tests.recorder import cut, join, run_stage
from tinsic_dsp.channel import complex_normal
from tinsic_dsp.frontend.filters import correlate, interpolate
from tinsic_dsp.frontend.oscillator import rotate
from tinsic_dsp.frontend.resampling import Resampling, rate_change
from tinsic_dsp.pulses import pulse_bank, pulse_reach, root_raised_cosine

NOISE = complex_normal(np.random.default_rng(0), (2, 5000))


def error_db(actual, expected):
    return 10 * np.log10(np.mean(np.abs(actual - expected) ** 2) / np.mean(np.abs(expected) ** 2))


def test_the_pulse_has_its_textbook_form():
    time, rolloff = np.arange(0.013, 8, 0.1), 0.35
    above = np.sin(np.pi * time * (1 - rolloff))
    above += 4 * rolloff * time * np.cos(np.pi * time * (1 + rolloff))
    expected = above / (np.pi * time * (1 - (4 * rolloff * time) ** 2))
    np.testing.assert_allclose(root_raised_cosine(time, rolloff), expected, atol=1e-12)


@pytest.mark.parametrize("rolloff", [0.05, 0.2, 0.25, 0.35, 0.5, 1.0])
def test_two_truncated_pulses_leave_no_interference(rolloff):
    reach = 4 * pulse_reach(rolloff)
    pulse = root_raised_cosine(np.arange(-reach, reach + 1) / 4, rolloff)
    *tail, peak = np.convolve(pulse, pulse)[: 2 * reach + 1 : 4] / 4
    assert peak == pytest.approx(1, abs=1e-3)
    assert 10 * np.log10(2 * np.sum(np.square(tail))) < -50


@pytest.mark.parametrize("count", [1, 7, 8, 61])
def test_correlation_matches_numpy(count):
    taps = np.random.default_rng(1).normal(size=count).astype(np.float32)
    expected = [np.correlate(row, taps, "valid") for row in NOISE]
    np.testing.assert_allclose(correlate(NOISE, taps), expected, atol=2e-5)


@pytest.mark.parametrize("taps", [4, 8, 16, 20, 64])
def test_interpolation_uses_the_nearest_row_of_taps(taps):
    bank = np.random.default_rng(1).normal(size=(5, taps)).astype(np.float32)
    rows = {100.1: 0, 2000.3: 1, 4000.95: 4}
    expected = [NOISE[:, int(at) + 1 - taps // 2 :][:, :taps] @ bank[rows[at]] for at in rows]
    np.testing.assert_allclose(interpolate(NOISE, np.array([*rows]), bank).T, expected, atol=2e-5)


@pytest.mark.parametrize(("drift", "limit"), [(0, -120), (1e-9, -55)])
def test_rotation_matches_the_formula(drift, limit):
    time = 1e6 + np.arange(NOISE.shape[1])
    expected = NOISE * np.exp(2j * np.pi * (0.0123 * time + drift * time**2 / 2))
    assert error_db(rotate(NOISE, 0.0123, drift, 1e6), expected) < limit


def test_pulse_shaping_matches_scipy_at_a_rational_rate():
    reach = 5 * pulse_reach(0.35)
    pulse = root_raised_cosine(np.arange(-reach, reach + 1) / 5, 0.35)
    expected = upfirdn(pulse, NOISE, 5, 2)[:, reach // 2 :][:, :12_500]
    shaped = join(run_stage(Resampling(pulse_bank(0.35), 0.4), cut(NOISE, 777)))
    assert error_db(shaped, expected) < -55


@pytest.mark.parametrize("step", [0.5, 0.64, 1.0, np.pi, 80.0])
def test_resampling_keeps_a_tone_and_stops_its_alias(step):
    band = 0.25 / max(step, 1)
    time = np.arange(round(3000 * step))
    tones = np.exp(2j * np.pi * band * time) + (step > 2) * np.exp(2j * np.pi * time / step)
    result = join(run_stage(rate_change(step, band), cut(tones[None])))[0]
    expected = np.exp(2j * np.pi * band * step * np.arange(len(result)))
    assert len(result) == pytest.approx(3000, abs=1)
    assert error_db(result[50:-50], expected[50:-50]) < -55
