"""The blind estimators on their own, against plain references and known truth."""

from dataclasses import replace

import numpy as np
import pytest

from tests.recorder import Traffic, join
from tinsic_dsp import Waveform
from tinsic_dsp.channel import complex_normal
from tinsic_dsp.frontend import carrier, edges, timing
from tinsic_dsp.frontend.oscillator import rotate
from tinsic_dsp.frontend.survey import Spectrum, guess_symbol_rate
from tinsic_dsp.frontend.tracker import PhaseTracker

PAPER = Waveform.load("paper")


def noise(*shape, seed=0):
    return complex_normal(np.random.default_rng(seed), shape)


@pytest.mark.parametrize("antennas", [1, 8])
@pytest.mark.parametrize("length", [16, 512])
def test_noise_has_no_carrier(antennas, length):
    beams = (carrier.strongest_beams(noise(antennas, 8192, seed=s), length) for s in range(30))
    assert set(map(carrier.find_carrier, beams)) == {None}


def test_an_impulse_is_no_carrier():
    samples = noise(1, 30_000)
    samples[0, 1234] = 1e9
    assert carrier.find_carrier(carrier.strongest_beams(samples, 512)) is None


@pytest.mark.parametrize(("users", "ebn0_db"), [(50, 9.7), (600, 16)])
def test_the_carrier_is_as_accurate_as_its_variance_says(users, ebn0_db):
    scores = []
    for frame, piece in enumerate(Traffic(PAPER, users, ebn0_db, frames=30)):
        offset = (frame - 15) / 300
        air = rotate(piece.samples + noise(1, 30_000, seed=frame), offset)
        found = carrier.measure_carrier(carrier.strongest_beams(air[:, :29_696], 512))
        assert found.variance < 1e-5**2
        scores.append((found.frequency - offset) / found.variance**0.5)
    assert 0.5 < np.sqrt(np.mean(np.square(scores))) < 1.6


def test_the_carrier_track_smooths_a_drift_and_follows_a_step():
    track, rng = carrier.CarrierTrack(512), np.random.default_rng(0)
    truth = 2e-5 * np.arange(200) + 1e-2 * (np.arange(200) >= 100)
    errors = []
    for frame, frequency in enumerate(truth):
        track.update(frame, carrier.CarrierEstimate(frequency + 1e-5 * rng.normal(), 1e-10))
        errors.append(track.frequency - frequency)
    assert np.std(errors) < 0.8e-5
    assert track.drift == pytest.approx(2e-5, rel=0.2)


def test_the_timing_line_matches_a_plain_sum():
    samples = noise(2, 4 * 768)
    window = 1 - np.abs(np.arange(2 * 768) - 767.5) / 768
    energy = np.mean(np.abs(samples[:, 768 : 3 * 768]) ** 2, axis=0) * window / 768
    line, power = timing.measure_line(samples)
    assert line[1] == pytest.approx(energy @ np.exp(-2j * np.pi * np.arange(2 * 768) / 3), abs=1e-6)
    assert power[1] == pytest.approx(energy.sum())


@pytest.mark.parametrize("step", [0.0, 0.1, 0.5])
def test_a_ramp_is_fitted_across_a_step(step):
    delays = 0.2 + 80e-6 * 256 * np.arange(600) + step * (np.arange(600) >= 250)
    ramp = timing.fit_ramp(20 * np.exp(-2j * np.pi * delays) + 5 * noise(600), 0.0)
    fitted = np.repeat(ramp.delays, np.diff(ramp.bounds)) + ramp.clock * 256 * np.arange(600)
    assert ramp.clock == pytest.approx(80e-6, abs=1e-6)
    assert np.median(np.abs((fitted - delays + 0.5) % 1 - 0.5)) < 0.01


def test_an_edge_is_found_where_only_the_phase_of_a_user_changes():
    signs = np.sign(noise(1, 4000).real)
    symbols = 3 * signs * np.where(np.arange(4000) < 1700, 1, 1j) + noise(1, 4000, seed=1)
    evidence = edges.edge_evidence(symbols.astype(np.complex64), 512)
    assert (evidence.argmax() + 512, evidence.max()) == (1700, pytest.approx(edges.CERTAIN))


def test_edge_evidence_is_a_likelihood_ratio():
    symbols = noise(1, 129) * np.where(np.arange(129) < 64, 1, 1.6).astype(np.float32)

    def cost(part):
        points = np.array([part.real, part.imag])
        return len(part) / 2 * np.linalg.slogdet(points @ points.T / len(part))[1]

    gain = cost(symbols[0, :128]) - cost(symbols[0, :64]) - cost(symbols[0, 64:128])
    (evidence,) = edges.edge_evidence(symbols, 64)
    assert evidence == pytest.approx(min(gain - 1.5 - 2 * 1.5**0.5, edges.CERTAIN), abs=0.1)


def test_the_tracker_dates_a_jump_and_ignores_a_stray_edge():
    layout = replace(PAPER.layout, slots=8, slot_symbols=100, frame_symbols=830)
    marks = (830 * np.arange(10)[:, None] + np.arange(0, 801, 100)).ravel() + 17
    edge = np.zeros(8400, np.float32)
    edge[[1234, *np.where(marks < 4000, marks, marks - 45)]] = edges.CERTAIN
    tracker = PhaseTracker(layout, 0)
    tracker.advance(0, edge, np.zeros_like(edge))
    before, after = tracker.path(0)
    assert (before.phase, after.phase, tracker.is_sure(8000)) == (17, 802, True)
    assert abs(after.since - 4000) < 100


@pytest.mark.parametrize("oversampling", [1.5, 2, 7.3])
def test_the_symbol_rate_is_guessed(oversampling):
    samples = join(Traffic(PAPER, frames=1).record(oversampling, carrier_offset=3000))[0]
    assert guess_symbol_rate(samples) == pytest.approx(1 / oversampling, rel=1e-4)


def test_no_symbol_rate_is_guessed_where_there_is_no_pulse():
    symbols = join(Traffic(PAPER, frames=2))[0]
    assert {guess_symbol_rate(x) for x in (symbols, noise(50_000), np.zeros(9000))} == {None}


def test_the_spectrum_keeps_power_and_frequency():
    spectrum = Spectrum()
    spectrum.add(rotate(np.full((2, 5000), 3, np.complex64), -0.25))
    assert spectrum.density.mean() == pytest.approx(9)
    assert spectrum.frequencies[spectrum.density.argmax()] == -0.25
