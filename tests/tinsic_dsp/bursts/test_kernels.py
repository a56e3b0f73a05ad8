"""The burst receiver's kernels, each against its formula in plain numpy."""

import numpy as np
import pytest
from scipy.special import j0

from tinsic_dsp.bursts import add_bursts, pulse_banks
from tinsic_dsp.channel import complex_normal, doppler_fading, phase_noise
from tinsic_dsp.pulses import root_raised_cosine
from tinsic_dsp.receiver.cancellation.bursts.fitting import fit_and_subtract
from tinsic_dsp.receiver.cancellation.bursts.tracking import smooth
from tinsic_dsp.receiver.estimation.bursts.cells import TIMINGS, filter_cells, whiten_in_time
from tinsic_dsp.receiver.estimation.bursts.lines import line_spectra
from tinsic_dsp.receiver.estimation.bursts.starts import add_scores
from tinsic_dsp.receiver.receive_filter import receive_banks

pytestmark = pytest.mark.slow

ROLLOFF, SYMBOLS, LENGTH = 0.35, 512, 640


def signs(rng, count=SYMBOLS):
    return rng.choice(np.float32([-1, 1]), count)


def plain_burst(symbols, offsets, knots, rate=2):
    start, clock, carrier = offsets
    time = np.arange(LENGTH * rate) / rate - start
    pulses = root_raised_cosine(time[:, None] - np.arange(len(symbols)) * (1 + clock), ROLLOFF)
    places = (np.arange(len(knots)) + 0.5) * len(symbols) / len(knots) - 0.5
    turn = np.exp(2j * np.pi * carrier * (time - len(symbols) / 2))
    return (np.interp(time, places, knots) * turn * (pulses @ symbols)).astype(np.complex64)


def decibels(error, signal):
    return 20 * np.log10(np.linalg.norm(error) / np.linalg.norm(signal))


@pytest.mark.parametrize(
    ("offsets", "knots", "rate"),
    [((40.3, 0, 0.01), 1, 2), ((-200.77, 1e-4, -0.4), 32, 3), ((300.5, -3e-5, 2.1), 512, 7)],
)
def test_a_burst_is_what_its_formula_says_even_across_a_windows_end(offsets, knots, rate):
    rng = np.random.default_rng(0)
    symbols, track = signs(rng), 1 + 0.1 * complex_normal(rng, (1, 1, knots))
    samples = np.zeros((1, LENGTH * rate), np.complex64)
    add_bursts(
        samples, rate, pulse_banks(ROLLOFF)[0], symbols[None], np.array([offsets], float), track
    )
    expected = plain_burst(symbols, offsets, track[0, 0], rate)
    assert decibels(samples[0] - expected, expected) < -42


@pytest.mark.parametrize("scale", [1e-12, 1.0, 1e12])
def test_a_fit_finds_the_offsets_and_cancels_deeply(scale):
    rng, truth = np.random.default_rng(1), (50.37, 8e-5, 0.0123)
    symbols = signs(rng)
    sent = plain_burst(symbols, truth, 100j * phase_noise(rng, (SYMBOLS,), 1e-5))
    noise = complex_normal(rng, (1, len(sent)))
    samples = np.float32(scale) * (sent + noise)
    offsets, track = np.array([50.0, 0, 0.0123 + 0.2 / SYMBOLS]), np.zeros((1, 32), np.complex64)
    fit_and_subtract((samples, 2, *pulse_banks(ROLLOFF), 0.0), symbols, offsets, track, False)
    assert offsets == pytest.approx(truth, abs=2e-3)
    assert offsets[1:] == pytest.approx(truth[1:], abs=1e-4)
    assert decibels(samples / scale - noise, sent) < -35


def test_a_steady_gain_gets_its_mean_and_a_wandering_one_is_followed():
    rng, track = np.random.default_rng(2), np.empty((1, 32), np.complex64)
    noise = 0.1 * complex_normal(rng, (1, 32))
    smooth(1 + noise, np.ones(32), track)
    assert track[0] == pytest.approx(np.full(32, 1 + noise.mean()), abs=1e-5)
    wandering = 0.1 * complex_normal(rng, (1, 32)).cumsum(axis=1)
    smooth(wandering + noise, np.ones(32), track)
    assert np.linalg.norm(track - wandering) < 0.85 * np.linalg.norm(noise)


def sinr_after_filter(samples, symbols):
    cells = filter_cells(samples, 2, receive_banks(ROLLOFF), 0.0, np.array([50]), 0.0, SYMBOLS)
    adaptive = cells[0, 0, 0, 0] + 1j * cells[0, 0, 0, 1]
    time = np.arange(samples.shape[1]) / 2 - 50
    matched = samples[0] @ root_raised_cosine(time[:, None] - np.arange(SYMBOLS), ROLLOFF)
    return [np.mean(np.abs(y / 2 - symbols) ** 2) ** -1 for y in (adaptive, matched)]


def test_the_receive_filter_is_the_matched_one_in_noise_and_gains_in_a_crowd():
    rng = np.random.default_rng(3)
    symbols = signs(rng)
    wanted, noise = plain_burst(symbols, (50, 0, 0), [1]), complex_normal(rng, (1, 2 * LENGTH))
    adaptive, matched = sinr_after_filter(wanted + 3 * noise, symbols)
    assert adaptive / matched == pytest.approx(1, abs=0.03)
    places = [(50 + rng.random(), 0, rng.uniform(-0.02, 0.02)) for _ in range(8)]
    crowd = sum(plain_burst(signs(rng), place, [0.7]) for place in places)
    adaptive, matched = sinr_after_filter(wanted + crowd + 0.1 * noise, symbols)
    assert adaptive / matched > 1.1


def test_a_line_lies_at_the_users_frequency_with_its_fraction_of_the_power():
    rng = np.random.default_rng(4)
    samples = plain_burst(signs(rng), (50.3, 0, 0.011), [1j]) + 2**0.5 * complex_normal(
        rng, (1, 2 * LENGTH)
    )
    cells = filter_cells(samples, 2, receive_banks(ROLLOFF), 0.0, np.array([50]), 0.0, SYMBOLS)
    whiten_in_time(cells)
    spectra, step = line_spectra(cells, 0, SYMBOLS, 0.02)
    assert np.abs(spectra).argmax() * step == pytest.approx(0.011, abs=0.15 / SYMBOLS)
    assert np.abs(spectra).max() == pytest.approx(0.5, abs=0.08)


def test_the_scores_of_starts_are_log_likelihood_ratios():
    rng, fraction, symbols = np.random.default_rng(5), 0.3, 40
    turned = rng.normal(0, 0.7, (TIMINGS, 2, 64)).astype(np.float32)
    pilots, known = np.array([3, 17, 30]), signs(rng, 3)
    scores = np.zeros((2, 21), np.float32)
    add_scores(turned, fraction, symbols, (pilots, known), 6, scores)
    for start in range(21):
        lead, timing = divmod(6 + start, TIMINGS)
        x, q = turned[timing, :, lead : lead + symbols].astype(float)
        plus, minus = (
            -((x - side * fraction**0.5) ** 2 + q**2) / (1 - fraction)
            - np.log(1 - fraction)
            + x**2
            + q**2
            for side in (1, -1)
        )
        data = np.logaddexp(plus, minus) - np.log(2)
        told = max(
            np.where(side * known > 0, plus[pilots], minus[pilots]).sum() for side in (1, -1)
        )
        gain = told - data[pilots].sum()
        assert scores[:, start] == pytest.approx([data.sum() + gain, gain], abs=0.02)


def test_doppler_has_clarkes_correlation_and_phase_noise_wieners():
    rng = np.random.default_rng(6)
    gains = complex_normal(rng, (20_000,))
    moving = doppler_fading(rng, gains, 101, 0.01)
    assert moving[:, 50] == pytest.approx(gains, abs=1e-4)
    correlation = np.mean(moving * moving[:, :1].conj(), axis=0)
    assert correlation == pytest.approx(j0(2 * np.pi * 0.01 * np.arange(101)), abs=0.03)
    drifting = phase_noise(rng, (20_000, 50), 0.005)
    assert drifting.mean(axis=0) == pytest.approx(
        np.exp(-np.pi * 0.005 * np.arange(1, 51)), abs=0.02
    )
