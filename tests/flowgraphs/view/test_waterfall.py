import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from flowgraphs.view.waterfall import Waterfall
from tinsic_dsp.channel import complex_normal

NOISE = complex_normal(np.random.default_rng(0), (20_000,))


def test_the_spectrogram_is_scipys():
    waterfall = Waterfall(2.5, 75_000)
    waterfall.add(NOISE, 0)
    ours = waterfall.spectrogram(0, 128 * 150, 800).power
    window = np.hanning(130)[1:-1]
    *_, theirs = signal.spectrogram(NOISE, 1, window, 128, 0, detrend=False, return_onesided=False)
    np.testing.assert_allclose(ours, np.fft.fftshift(theirs.T[:150], axes=1), rtol=1e-2, atol=1e-5)


@settings(max_examples=12)
@given(st.lists(st.integers(0, len(NOISE)), max_size=12), st.sampled_from([75_000, 300_000]))
def test_it_does_not_matter_how_the_stream_is_cut(cuts, frame_samples):
    whole, cut = Waterfall(2.5, frame_samples), Waterfall(2.5, frame_samples)
    whole.add(NOISE, 0)
    for origin, piece in zip([0, *sorted(cuts)], np.split(NOISE, sorted(cuts)), strict=True):
        cut.add(piece, origin)
    np.testing.assert_array_equal(*(x.spectrogram(0, 20_000, 100).power for x in (whole, cut)))


@pytest.mark.parametrize("samples_per_symbol", [2.5, 24])
def test_a_keyed_tone_shows_at_its_time_and_frequency(samples_per_symbol):
    waterfall, time = Waterfall(samples_per_symbol, 30_000 * samples_per_symbol), np.arange(200_000)
    tone = np.exp(2j * np.pi * time / 8) * (np.abs(time - 150_000) < 10_000)
    waterfall.add(tone.astype(np.complex64), 0)
    drawn = waterfall.spectrogram(100_000, 190_000, 90)
    columns, bins = np.nonzero(drawn.power > 0.9 * drawn.power.max())
    assert set(bins) == {waterfall.bins // 2 + waterfall.bins // 8}
    times = drawn.first + drawn.column_samples * columns
    assert [times.min(), times.max()] == pytest.approx([140_000, 160_000], abs=2_500)


def test_a_smoothed_tone_is_drawn_at_its_frequency():
    waterfall = Waterfall(2.5, 75_000)
    waterfall.add(np.exp(2j * np.pi * 0.1 * np.arange(2_000)).astype(np.complex64), 0)
    rows = waterfall.spectrogram(0, 1_280, 10).smoothed().power.mean(axis=0)
    centres = (np.arange(128) + 0.5) / 128 - 0.5
    assert np.average(centres, weights=rows) == pytest.approx(0.1, abs=1e-4)


def test_what_was_overwritten_or_never_came_is_blank():
    waterfall = Waterfall(2.5, 75_000)
    waterfall.add(np.ones(5_000_000, np.complex64), 0)
    first, last = waterfall.held
    assert last == 5_000_000
    assert np.isfinite(waterfall.spectrogram(first + 1_000, first + 9_000, 100).power).all()
    for start in (-9_000, first - 9_000, last + 1_000):
        assert np.isnan(waterfall.spectrogram(start, start + 8_000, 100).power).all()
