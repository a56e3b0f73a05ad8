import numpy as np
import pytest

from tests.recorder import Traffic, cut, join, run_stage
from tinsic_dsp import Waveform
from tinsic_dsp.channel import complex_normal
from tinsic_dsp.frontend.dc import DcRemoval

PAPER = Waveform.load("paper")


def air(users, noise=1, antennas=1):
    symbols = join(Traffic(PAPER, users, 16, frames=3, antennas=antennas))
    return symbols + noise * complex_normal(np.random.default_rng(1), symbols.shape)


def without_dc(samples):
    return join(run_stage(DcRemoval(PAPER.frame_symbols), cut(samples)))


@pytest.mark.parametrize("noise", [0, 1])
@pytest.mark.parametrize("users", [0, 1, 100, 600])
def test_samples_with_no_offset_pass_unchanged(users, noise):
    samples = air(users, noise)
    np.testing.assert_array_equal(without_dc(samples), samples)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_each_antenna_loses_its_own_offset(scale):
    samples = air(600, antennas=3)
    left = without_dc(scale * (samples + np.array([[100j], [0], [-2]]))) / scale - samples
    assert np.abs(left).max() < 0.1  # a hundredth of the noise's power


def test_noise_free_samples_come_back_exactly():
    samples = air(100, noise=0)
    np.testing.assert_allclose(without_dc(samples + (3 - 4j)), samples, atol=1e-5)


def test_a_change_of_offset_is_followed():
    samples = air(100)
    offset = np.repeat([5, -5j, 0], PAPER.frame_symbols)
    assert np.abs(without_dc(samples + offset) - samples).max() < 0.1


def test_nan_stays_where_it_is_and_padding_stays_zero():
    samples = air(100)[:, :60_005]
    spoilt = samples + 5
    spoilt[0, [700, 40_000]] = np.nan, np.inf
    spoilt[0, 1280:2560] = 0
    result = without_dc(spoilt)
    assert np.flatnonzero(~np.isfinite(result)).tolist() == [700, 40_000]
    assert not result[0, 1280:2560].any()
    assert np.abs(result - samples)[0, 40_001:].max() < 0.1


def test_a_frame_is_given_out_as_soon_as_it_is_whole():
    (frame,) = cut(air(100)[:, : PAPER.frame_symbols])
    assert join(DcRemoval(PAPER.frame_symbols).push(frame)).shape == (1, PAPER.frame_symbols)
