from itertools import pairwise

import numpy as np
import pytest

from tests import interferers
from tests.interferers import INTERFERERS
from tests.recorder import cut, join, run_stage
from tinsic_dsp import Waveform, pack_bytes
from tinsic_dsp.channel import complex_normal
from tinsic_dsp.device import burst_samples
from tinsic_dsp.frames import Samples
from tinsic_dsp.frontend.clipping import Clipping
from tinsic_dsp.frontend.filters import interpolate
from tinsic_dsp.frontend.interference.envelope import SLOPE_COST, find_pieces, fit_pieces
from tinsic_dsp.frontend.interference.levels import Scales
from tinsic_dsp.frontend.interference.noise import subtract_noise
from tinsic_dsp.frontend.interference.removal import InterferenceRemoval
from tinsic_dsp.pulses import pulse_bank

PAPER = Waveform.load("paper")
SLOTS = 14


def users(count, db, oversampling=1, payloads=None, fading=True, spread=0):
    """The noise-free bursts of `count` users, in a quarter of a frame."""
    rng = np.random.default_rng(count)
    payloads = rng.integers(0, 2, (count, 100)) if payloads is None else payloads
    time = np.arange(int(SLOTS * 512 * oversampling)) / oversampling
    air, bank = np.zeros(len(time), complex), pulse_bank(0.35)
    for burst in PAPER.modulate(payloads):
        symbols = np.zeros((1, SLOTS * 512 + 64), np.complex64)
        symbols[0, 32 + 512 * rng.integers(SLOTS) :][:512] = burst
        shaped = symbols[:, 32:-32] if oversampling == 1 else interpolate(symbols, time + 32, bank)
        gain = 10 ** (db / 20) * (complex_normal(rng, (1,)) if fading else 1)
        air += gain * shaped[0] * np.exp(2j * np.pi * rng.uniform(-spread, spread) * time)
    return air[None]


def noise(like, oversampling=1):
    return oversampling**0.5 * complex_normal(np.random.default_rng(9), like.shape)


def cleaned(samples, oversampling=1, size=1 << 15):
    stage = InterferenceRemoval(PAPER.layout, oversampling)
    return run_stage(stage, cut(samples.astype(np.complex64), size))


def power_in_band(samples, oversampling):
    """The power within half the symbol rate of the centre."""
    inside = np.abs(np.fft.fftfreq(samples.shape[1])) <= 0.5 / oversampling
    return (np.abs(np.fft.fft(samples, norm="forward")) ** 2 @ inside).max()


def assert_untouched(samples, oversampling):
    pieces = cleaned(samples, oversampling)
    np.testing.assert_array_equal(join(pieces), samples.astype(np.complex64))
    assert not any(piece.removed for piece in pieces)


@pytest.mark.parametrize("noisy", [0, 1])
@pytest.mark.parametrize(
    ("count", "db", "oversampling", "options"),
    [
        (0, 0, 1, {}),
        (1, 60, 1, {}),
        (1, 60, 2.5, {}),
        (150, 9, 1, {}),
        (100, 0, 1, {"fading": False}),
        (10, 0, 2.5, {"fading": False}),
        (15, 20, 8, {"spread": 3}),
        (75, 20, 2.5, {"spread": 0.55}),
    ],
)
def test_clean_samples_pass_unchanged(count, db, oversampling, options, noisy):
    samples = users(count, db, oversampling, **options)
    assert_untouched(samples + noisy * noise(samples, oversampling), oversampling)


@pytest.mark.parametrize(("oversampling", "fading"), [(1, False), (1, True), (2.5, True)])
@pytest.mark.parametrize("values", [[0], [2**100 - 1], [0] * 9, range(20)])
def test_periodic_codewords_are_not_taken_for_carriers(values, oversampling, fading):
    payloads = np.array([[int(bit) for bit in f"{value:0100b}"] for value in values])
    samples = users(len(values), 30, oversampling, payloads, fading)
    assert_untouched(samples + fading * noise(samples, oversampling), oversampling)


@pytest.mark.parametrize(("db", "noisy"), [(10, 1), (60, 1), (0, 0)])
@pytest.mark.parametrize("text", ["", "t=21"])
@pytest.mark.parametrize("start", [0, 18_000])
def test_a_lone_sensor_passes_unchanged(start, text, db, noisy):
    sensor, samples = Waveform.load("sensor"), np.zeros((1, 40_000), complex)
    burst, _ = burst_samples(sensor, pack_bytes([text])[0], 2.5, 0.35)
    samples[0, start:][: len(burst)] = (
        10 ** (db / 20) * burst * np.exp(0.4j * np.arange(len(burst)))
    )
    (piece,) = cut(samples + noisy * noise(samples, 2.5), 10**6)
    result = run_stage(InterferenceRemoval(sensor.layout, 2.5), [piece])
    np.testing.assert_array_equal(join(result), piece.samples)


# The most that may be left in the band, over the noise. What lies in a gap cannot be restored.
LEFT = {
    "FSK, 20 dB, 10 kbit/s": 8,
    "chirps, 20 dB, 8 ms": 4,
    "noise bursts, 30 dB, 0.5 ms in 10": 1.5,
}


@pytest.mark.parametrize("oversampling", [1, 2.5])
@pytest.mark.parametrize("name", INTERFERERS)
def test_an_interferer_is_removed(name, oversampling):
    wanted = users(60, 6, oversampling)
    wanted += noise(wanted, oversampling)
    foreign = INTERFERERS[name](np.random.default_rng(1), wanted.shape[1], oversampling)
    left = join(cleaned(wanted + foreign, oversampling)) - wanted
    assert power_in_band(left, oversampling) < LEFT.get(name, 0.5)


@pytest.fixture(scope="module")
def spoilt():
    """Two antennas, of which the second has a spur and impulses, and what they should give."""
    wanted = np.tile(users(30, 6), (2, 2))
    wanted += noise(wanted)
    samples = wanted.copy()
    samples[1] += interferers.spurs((17_000, 20))(None, wanted.shape[1], 1)
    samples[1, 1000::3000] += 300
    return samples.astype(np.complex64), wanted.astype(np.complex64)


def test_each_antenna_is_cleaned_by_itself_and_the_loss_is_told(spoilt):
    samples, wanted = spoilt
    pieces = cleaned(samples)
    np.testing.assert_array_equal(join(pieces)[0], samples[0])
    assert power_in_band(join(pieces) - wanted, 1) < 0.1
    removed = pieces[0].removed
    assert removed.frequencies[0] == pytest.approx(0.17, abs=1e-5)
    assert removed.powers[0] == pytest.approx(100, rel=0.02)
    assert removed.power == pytest.approx(100 + 3 * 300**2 / 7500, rel=0.05)
    assert 3 / 7500 <= removed.blanked < 20 / 7500


def test_the_output_does_not_depend_on_the_cuts_or_the_scale(spoilt):
    samples, expected = spoilt[0], join(cleaned(spoilt[0]))
    np.testing.assert_array_equal(join(cleaned(samples, size=777)), expected)
    for scale in (2.0**-40, 2.0**40):
        np.testing.assert_allclose(join(cleaned(samples * scale)) / scale, expected, atol=1e-3)


def test_nan_and_zeros_stay_where_they_are(spoilt):
    samples, wanted = spoilt[0].copy(), spoilt[1].copy()
    samples[1, [700, 9000]] = np.nan, np.inf
    samples[1, 2000:2500] = wanted[1, 2000:2500] = 0
    result = join(cleaned(samples))[1]
    assert np.flatnonzero(~np.isfinite(result)).tolist() == [700, 9000]
    assert not result[2000:2500].any()
    assert np.mean(np.abs(result - wanted[1])[np.isfinite(result)] ** 2) < 0.1


@pytest.mark.parametrize("place", [0, 3000, -1])
@pytest.mark.parametrize(("oversampling", "db"), [(1, 80), (2.5, 120), (2.5, 600)])
def test_a_spike_does_not_hide_a_spur(oversampling, db, place):
    wanted = users(60, 6, oversampling)
    wanted += noise(wanted, oversampling)
    samples = wanted + interferers.spurs((17_000, 10))(None, wanted.shape[1], oversampling)
    samples[0, place] += 10 ** (db / 20)
    pieces = cleaned(samples, oversampling)
    assert power_in_band(join(pieces) - wanted, oversampling) < 0.05
    assert pieces[0].removed.blanked * wanted.shape[1] == pytest.approx(1)


def test_a_spur_alone_blanks_nothing():
    samples = noise(np.zeros((1, 150_000)), 2.5)
    samples += interferers.spurs((17_000, 20))(None, samples.shape[1], 2.5)
    assert {piece.removed.blanked for piece in cleaned(samples, 2.5)} == {0}


def test_a_strong_burst_does_not_spoil_the_estimate_of_a_spur():
    wanted = users(1, 60)
    wanted += noise(wanted)
    left = (
        join(cleaned(wanted + interferers.spurs((17_000, 10))(None, wanted.shape[1], 1))) - wanted
    )
    assert power_in_band(left, 1) < 0.02


def test_a_keyed_carrier_that_was_clipped_with_its_noise():
    wanted = users(60, 6, 2.5)
    length, rng = wanted.shape[1], np.random.default_rng(2)
    carrier = interferers.pulses(50, 50, 200, hertz=78_000)(rng, length, 2.5)
    carrier *= np.exp(0.15j * rng.normal(size=length))
    foreign = carrier.view(float).clip(-30, 30).view(complex)
    wanted += noise(wanted, 2.5)
    assert power_in_band(foreign[None], 2.5) > 10
    assert power_in_band(join(cleaned(wanted + foreign, 2.5)) - wanted, 2.5) < 2


@pytest.mark.parametrize(("oversampling", "most"), [(1, 0), (2.5, 10_000)])
def test_little_is_held_back(oversampling, most):
    samples = noise(np.zeros((1, int(30_000 * oversampling))))
    (piece,) = cut(samples, 10**6)
    given = join(InterferenceRemoval(PAPER.layout, oversampling).push(piece))
    assert samples.shape[1] - given.shape[1] <= most * oversampling


def best_score(values, weights, cost):
    """Optimal partitioning as it is written down, with every beginning tried."""
    best = [0.0]
    for end in range(1, len(values) + 1):
        scores = [best[-1]]
        for begin in range(end):
            root = np.sqrt(weights[begin:end])
            basis, _ = np.linalg.qr(np.vander(np.arange(end - begin), 2, True) * root[:, None])
            level, *tilt = np.abs(basis.T @ (root * values[begin:end])) ** 2
            scores.append(best[begin] + level + max(sum(tilt) - SLOPE_COST, 0) - cost)
        best.append(max(scores))
    return best[-1]


def test_the_pieces_are_the_best_ones():
    rng = np.random.default_rng(3)
    values = complex_normal(rng, (90,))
    values[11:37] += 9j + 0.3 * np.arange(26)
    values[59:83] -= 8
    weights = rng.uniform(0.5, 1.5, 90).astype(np.float32)
    pieces = find_pieces(values, weights, 13.0)
    assert pieces.tolist() == [[59, 83], [11, 37]]
    assert all(later[0] >= earlier[1] for later, earlier in pairwise(pieces))
    _, score, _ = fit_pieces(values, weights, pieces, np.zeros(90, np.float32), 13.0)
    assert score == pytest.approx(best_score(values, weights, 13.0), rel=1e-5)


def test_in_white_noise_the_wiener_estimate_only_scales():
    row = noise(np.zeros(8192))
    powers = np.where(np.arange(8192) % 100 == 0, 3, 0).astype(np.float32)
    gains = (subtract_noise(row, powers, np.zeros_like(row), Scales(1, 512)) / row).real
    assert np.median(gains[::100]) == pytest.approx(1 / (1 + 3), abs=0.02)
    np.testing.assert_allclose(gains[powers == 0], 1, atol=1e-6)


def clipped_fraction(samples):
    clipping = Clipping()
    for piece in cut(samples.astype(np.complex64), 1000):
        clipping.add(piece.samples)
    return clipping.fraction


@pytest.mark.parametrize("scale", [1, 1e-6, 3e4])
def test_clipping_is_measured_at_any_scale(scale):
    parts = np.random.default_rng(0).normal(size=(1, 40_000))
    samples = scale * parts.clip(-2, 2).view(complex)
    samples[0, 5] = np.nan
    assert clipped_fraction(samples) == pytest.approx(np.mean(np.abs(parts) >= 2), abs=1e-4)


@pytest.mark.parametrize("place", [0, 10_000, 19_990])
def test_outliers_beyond_the_rails_do_not_hide_clipping(place):
    parts = np.random.default_rng(0).normal(size=(1, 40_000))
    samples = parts.clip(-2, 2).view(complex)
    samples[0, place : place + 3] = 9 - 7j, -5 + 6j, 1e30
    assert clipped_fraction(samples) == pytest.approx(np.mean(np.abs(parts) >= 2), abs=2e-4)


@pytest.mark.parametrize("amplitude", [0.3, 127 / 128, 1, 50])
@pytest.mark.parametrize("period", [100, 1000])
def test_a_constant_envelope_is_clipped_only_if_it_is_cut(amplitude, period):
    tone = amplitude * np.exp(2j * np.pi * np.arange(20_000)[None] / period)
    assert clipped_fraction(tone) == clipped_fraction(np.round(tone * 128) / 128) == 0
    overloaded = (1.25 * tone).view(float).clip(-amplitude, amplitude).view(complex)
    assert clipped_fraction(overloaded) == pytest.approx(0.41, abs=0.02)


def test_what_is_not_clipped_is_not_called_so():
    faint = np.round(noise(np.zeros((1, 20_000))) * 0.7) / 128
    for samples in (users(1, 0), users(20, 0), users(20, 0, fading=False), faint, faint * 0):
        assert clipped_fraction(samples) == 0
    assert clipped_fraction(noise(faint)) == 0


def test_clean_batches_are_not_joined_across_a_break_in_time():
    stage, values = InterferenceRemoval(PAPER.layout), noise(np.empty((1, 20_000)))
    pieces = Samples(values[:, :100], 0, 0), Samples(values[:, 100:], 100, 100, epoch=-1e6)
    first, second = (piece for each in pieces for piece in stage.push(each))
    assert (first.epoch, second.start, second.epoch) == (0, 100, -1e6)
