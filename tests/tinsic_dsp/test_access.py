import numpy as np
import pytest
from scipy.stats import chisquare

from tests.air import frame_of, random_payloads
from tinsic_dsp import Waveform
from tinsic_dsp.access import hashed_slots
from tinsic_dsp.waveforms.files import preset_names


def plain_hash(payload, slots):
    state = 0xCBF29CE484222325
    for bit in payload.tolist():
        state = (state ^ bit) * 0x100000001B3 % 2**64
    state = (state ^ state >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    state = (state ^ state >> 27) * 0x94D049BB133111EB % 2**64
    return (state ^ state >> 31) % slots


def test_the_hash_is_the_documented_one():
    payloads = random_payloads(np.random.default_rng(0), 50)
    assert hashed_slots(payloads, 58).tolist() == [plain_hash(p, 58) for p in payloads]


def test_a_counter_spreads_evenly_over_the_slots():
    counters = np.zeros((20_000, 100), np.uint8)
    counters[:, -16:] = np.unpackbits(np.arange(20_000, dtype=">u2").view(np.uint8)).reshape(-1, 16)
    assert chisquare(np.bincount(hashed_slots(counters, 58))).pvalue > 0.001


def test_the_hash_is_not_linear():
    a, b, c = (random_payloads(np.random.default_rng(seed), 6400) for seed in range(3))
    predicted = hashed_slots(a, 64) ^ hashed_slots(b, 64) ^ hashed_slots(c, 64)
    assert (hashed_slots(a ^ b ^ c, 64) == predicted).mean() == pytest.approx(1 / 64, abs=0.006)


@pytest.mark.parametrize("name", preset_names())
def test_ebn0_counts_the_energy_that_is_in_the_samples(name):
    waveform, users = Waveform.load(name), 5000
    frames = [frame_of(waveform, users, 7.0, 8, frame, noise=0)[1] for frame in range(4)]
    energy = np.mean([np.sum(np.abs(slots.on_air()) ** 2, axis=1) for slots in frames])
    assert 10 * np.log10(energy / users / 100) == pytest.approx(7.0, abs=0.12)
    assert np.var(frame_of(waveform, 0, 7.0, 8)[1].on_air()) == pytest.approx(1, abs=0.02)


def test_a_hopping_user_fills_two_of_the_papers_slots_with_two_gains():
    _, slots = frame_of(Waveform.load("hop"), 1, 10.0, noise=0)
    magnitudes = np.abs(slots.on_air()[0, : 58 * 512]).reshape(58, 512)
    used = magnitudes[magnitudes[:, 0] > 0]
    assert len(used) == 2
    assert np.ptp(used, axis=1) == pytest.approx([0, 0], abs=1e-5)
    assert used[0, 0] != pytest.approx(used[1, 0])
