import numpy as np
import pytest

from tests.tinsic_dsp.iq import forms
from tinsic_dsp.iq import open_recording
from tinsic_dsp.iq.samples.presence import holds_signal


@pytest.mark.parametrize("length", [4096, 65536])
def test_noise_a_dc_offset_and_silence_are_no_signal(length):
    assert not any(holds_signal(forms.noise(length, seed=seed)[0] + 5) for seed in range(20))
    assert not holds_signal(np.zeros(length, np.complex64))
    assert not holds_signal(np.full(length, np.nan, np.complex64))


def test_a_weak_tone_is_a_signal():
    assert holds_signal(forms.noise(65536)[0] + 0.05 * np.exp(1j * np.arange(65536)))


@pytest.mark.parametrize("name", ["light", "heavy", "rtl_868.3M_250k.cu8"])
def test_the_reference_recordings_hold_a_signal(name, recordings):
    assert holds_signal(open_recording(recordings / name).read(65536)[0])
