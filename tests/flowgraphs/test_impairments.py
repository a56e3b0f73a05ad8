"""Each impairment that `transmit` can add, measured in the samples."""

import numpy as np
import pytest

from tests.recorder import Traffic, join
from tinsic_dsp import Waveform

PAPER = Waveform.load("paper")
OVERSAMPLED = ("--sample-rate", "250k", "--symbol-rate", "100k")


def clean(oversampling=1, **impairments):
    return join(Traffic(PAPER, frames=1).record(oversampling, noisy=False, **impairments))[0]


def test_pulse_shaping_keeps_the_power_and_the_band():
    shaped = clean(2.5)
    assert len(shaped) == 75_000
    assert np.mean(np.abs(shaped) ** 2) == pytest.approx(np.mean(np.abs(clean()) ** 2), rel=0.01)
    power = np.abs(np.fft.fft(shaped * np.hanning(75_000))) ** 2
    assert power[np.abs(np.fft.fftfreq(75_000, 0.4)) > 0.7].sum() < 1e-5 * power.sum()


def test_silence_holds_white_noise_of_unit_density():
    silence = join(Traffic(PAPER, frames=1).record(4, delay=20_000))[0, :79_000]
    assert np.mean(np.abs(silence) ** 2) == pytest.approx(4, rel=0.02)
    assert abs(np.vdot(silence[1:], silence[:-1])) / len(silence) < 0.06


def test_delays():
    np.testing.assert_array_equal(clean(delay=100), np.append(np.zeros(100), clean()))
    np.testing.assert_array_equal(clean(delay=-100), clean()[100:])
    np.testing.assert_allclose(clean(4, delay=20.25)[81:], clean(4), atol=1e-3)


def test_carrier_offset_and_drift():
    seconds = np.arange(30_000) / 100_000
    turn = np.exp(2j * np.pi * (700 * seconds + 3 * seconds**2 / 2))
    np.testing.assert_allclose(clean(carrier_offset=700, carrier_drift=3), clean() * turn, atol=0.1)


def test_clock_offset_and_drift():
    assert len(clean(4, clock_offset=500)) == pytest.approx(120_000 / 1.0005, abs=1)
    assert len(clean(4, clock_drift=1000)) == pytest.approx(120_000 / 1.00015, abs=1)


def test_dc_offset_and_drops():
    expected = np.delete(clean() + (1 - 2j), np.r_[5:15, 20_000:21_000])
    np.testing.assert_array_equal(clean(dc_offset="1-2j", drops=["5:10", "20000:1000"]), expected)


@pytest.mark.parametrize("runner", ["threads", pytest.param("processes", marks=pytest.mark.slow)])
def test_an_impaired_file_is_received_with_no_option(tinsic, tmp_path, runner):
    out = tmp_path / "air"
    faults = ("--delay", 4321.5, "--carrier-offset", -2500, "--clock-offset", 40, "--rolloff", 0.2)
    traffic = ("--users", 200, "--ebn0", 15, "--frames", 2, "--runner", runner)
    assert tinsic("transmit", out, *traffic, *OVERSAMPLED, *faults).code == 0
    outcome = tinsic("receive", out, "--json", "--runner", runner)
    assert len(outcome.json_lines) > 370
    for message in outcome.json_lines:
        symbol = 4321.5 + 30_000 * message["frame"] + 512 * message["slot"]
        assert message["sample"] == pytest.approx(2.5 * symbol / 1.00004, abs=1)
    assert "sample 10,803" in outcome.err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--delay", 0.5), "needs pulse shaping"),
        (("--delay", "nan"), "--delay must be"),
        (("--clock-offset", 5), "needs pulse shaping"),
        (("--sample-rate", "120k"), "raise --sample-rate or lower --rolloff"),
        (("--sample-rate", "50k"), "check --sample-rate and --symbol-rate"),
        ((*OVERSAMPLED, "--rolloff", 0), "rolloff must be"),
        (("--carrier-offset", 60_000), "half the sample rate"),
        (("--dc-offset", "big"), "--dc-offset must be"),
        (("--drop", "5"), "FIRST:COUNT"),
        (("--set", "shaper.rolloff=0.5"), "no shaper block"),
    ],
)
def test_bad_impairments_are_refused(tinsic, tmp_path, options, cause):
    assert cause in tinsic("transmit", tmp_path / "air", *options).refusal
    assert not list(tmp_path.iterdir())
