"""The whole front end, on recordings with every fault that it must cope with."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from blocks.frontend.offset_meter import OffsetMeter
from tests.benchmarks import bench_synchronisation
from tests.recorder import (
    REFERENCES,
    SYMBOL_RATE,
    Traffic,
    cut,
    decode,
    join,
    read_reference,
    synchronise,
)
from tinsic_dsp import Waveform
from tinsic_dsp.channel import complex_normal
from tinsic_dsp.codes.crc import Crc
from tinsic_dsp.polar.construction import design_by_approximation

PAPER = Waveform.load("paper")
FAULTS = {"delay": 7000.4, "carrier_offset": 5000, "clock_offset": -100, "dc_offset": "4-3j"}


def receive(samples, waveform=PAPER, oversampling=2.5, **options):
    return decode(synchronise(cut(samples), waveform, oversampling, **options), waveform)


def misalignment(symbols, oversampling, delay, clock_offset=0, **_):
    """The largest distance, in symbols, between where pieces were taken and where they lie."""
    stride = oversampling / (1 + clock_offset * 1e-6)
    return max(abs(piece.origin / stride - delay - piece.start) for piece in symbols)


def jumps(caplog):
    return [message for message in caplog.messages if "found the frame again" in message]


@pytest.fixture(scope="module")
def faulty():
    """Six frames with all the faults, and the messages that the front end gets from them."""
    traffic = Traffic(PAPER, users=100, frames=6)
    samples = join(traffic.record(**FAULTS))
    found = receive(samples)
    assert found <= traffic.sent
    assert len(found) > 0.95 * len(traffic.sent)
    return samples, found


@pytest.mark.parametrize("name", REFERENCES)
def test_the_reference_recordings(name):
    waveform, pieces, oversampling, sent = read_reference(name)
    symbols, meter = list(synchronise(pieces, waveform, oversampling)), OffsetMeter()
    for piece in symbols:
        meter.work(piece)
    found = decode(symbols, waveform)
    assert len(found & sent) >= REFERENCES[name].fewest
    assert len(found - sent) <= 1
    assert meter.carrier * oversampling * SYMBOL_RATE == pytest.approx(
        REFERENCES[name].carrier, abs=2
    )
    assert meter.first_sample / meter.stride == pytest.approx(
        REFERENCES[name].first_symbol, abs=1.5
    )


@pytest.mark.parametrize("size", [500, 4099, 10**7])
def test_the_symbols_do_not_depend_on_chunk_sizes(faulty, size):
    samples = faulty[0][:, :200_000]
    expected = join(synchronise(cut(samples), PAPER))
    np.testing.assert_array_equal(join(synchronise(cut(samples, size), PAPER)), expected)


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_scale_does_not_matter(faulty, scale):
    samples, found = faulty
    assert len(receive(samples * scale) ^ found) <= 2


def test_swapped_i_and_q(faulty):
    samples, found = faulty
    assert len(receive(1j * samples.conj()) ^ found) <= 2


def test_nan_and_impulses_do_little_harm(faulty, caplog):
    samples, found = faulty[0].copy(), faulty[1]
    samples[0, 20_000::50_000], samples[0, 123_456], samples[0, 222_222] = np.nan, np.inf, 1e6
    assert len(found - receive(samples)) <= 8
    assert not jumps(caplog)


def test_samples_that_would_overflow_do_little_harm(faulty):
    samples, found = faulty[0].copy(), faulty[1]
    samples[0, 100_000:100_200] = 3e38 * np.random.default_rng(0).choice([1, -1, 1j, -1j], 200)
    assert len(found - receive(samples)) <= 8


@pytest.mark.parametrize("lost", [3, 777, 20_000, 70_000])
def test_the_frame_is_found_again_after_an_unmarked_loss(faulty, lost, caplog):
    samples, found = faulty
    after = receive(np.delete(samples, np.s_[200_000 : 200_000 + lost], axis=1))
    assert len(after - found) <= 2
    assert len(found - after) <= 100 * lost / 75_000 + 15
    (warning,) = jumps(caplog)
    assert "in frame 2" in warning
    assert "samples were lost" in warning


@pytest.mark.parametrize("lost", [100, 40_000, 160_000])
def test_frame_numbers_survive_a_marked_gap(faulty, lost, caplog):
    samples, found = faulty
    pieces = cut(samples[:, :180_000]) + cut(samples[:, 180_000 + lost :], start=180_000 + lost)
    after = decode(synchronise(pieces, PAPER), PAPER)
    assert len(after - found) <= 2
    assert len(found - after) <= 100 * lost / 75_000 + 15
    assert not jumps(caplog)


def test_a_second_transmission_after_a_pause(faulty, caplog):
    samples, found = faulty
    pause = 4 - 3j + 2.5**0.5 * complex_normal(np.random.default_rng(0), (1, 900_001))
    both = receive(np.hstack([samples[:, 17_000:], pause, samples]))
    later = max(both)[0] - max(found)[0]
    expected = found | {(frame + later, slot, payload) for frame, slot, payload in found}
    assert len(both ^ expected) <= 6
    assert len(jumps(caplog)) == 1


@pytest.mark.parametrize(
    ("waveform", "users", "ebn0_db", "frames", "antennas"),
    [
        (PAPER, 50, 9.7, 1, 1),
        (PAPER, 50, 9.7, 12, 1),
        (PAPER, 600, 16, 1, 1),
        (PAPER, 100, -5.7, 2, 8),
        (PAPER, 1500, -1.4, 2, 8),
        pytest.param(PAPER, 100, -10, 2, 64, marks=pytest.mark.slow),
        (Waveform.load("hop"), 100, 5.5, 2, 1),
        (replace(PAPER, hops=4, slot_choice="hash"), 100, 6, 4, 1),
        (Waveform.load("packed"), 900, 20, 2, 1),
        (Waveform.load("crowd"), 1300, 21.5, 2, 1),
        (Waveform.load("dense"), 8, 15, 10, 1),
        (replace(PAPER, frame_symbols=58 * 512), 200, 15, 2, 1),
        (replace(PAPER, frame_symbols=59 * 512), 200, 15, 2, 1),
        (replace(PAPER, slots=4, frame_symbols=2200), 10, 15, 30, 1),
        (replace(PAPER, slots=8), 30, 15, 4, 1),
    ],
)
def test_acquisition_at_every_operating_point(waveform, users, ebn0_db, frames, antennas, caplog):
    traffic = Traffic(waveform, users, ebn0_db, frames, antennas)
    symbols = list(synchronise(traffic.record(**FAULTS), waveform))
    assert misalignment(symbols, 2.5, **FAULTS) < 0.06
    assert join(symbols).shape[1] == frames * waveform.frame_symbols
    assert not jumps(caplog)


@pytest.mark.slow
def test_noise_before_the_signal_never_counts_as_a_frame(caplog):
    waveform = replace(PAPER, hops=8)  # in which noise has the most edges to mimic
    for seed in range(12):
        recording = Traffic(waveform, 100, 6, frames=1, seed=seed).record(1, delay=16_755)
        assert misalignment(synchronise(recording, waveform, 1), 1, delay=16_755) < 1000
    assert not jumps(caplog)


@pytest.mark.parametrize(("length", "payload_bits", "slots"), [(64, 12, 200), (4096, 400, 12)])
def test_other_slot_lengths(length, payload_bits, slots):
    code = design_by_approximation(length, payload_bits, Crc.named("crc16"))
    waveform = Waveform("other", code, slots, length * slots + 100)
    traffic = Traffic(waveform, 2 * slots, 18, frames=3)
    assert len(receive(join(traffic.record(**FAULTS)), waveform) & traffic.sent) > 5.4 * slots


@pytest.mark.parametrize(("oversampling", "rolloff"), [(1.45, 0.35), (2, 0.1), (3, 1.0), (24, 0.2)])
def test_any_rate_and_rolloff(oversampling, rolloff):
    traffic = Traffic(PAPER, frames=1)
    samples = join(traffic.record(oversampling, rolloff=rolloff, **FAULTS))
    assert len(receive(samples, PAPER, oversampling, rolloff=rolloff) & traffic.sent) > 185


def test_a_signal_far_from_the_centre_can_be_tuned_to():
    traffic = Traffic(PAPER, frames=1)
    samples = join(traffic.record(8, carrier_offset=-251_000))
    assert len(receive(samples, PAPER, 8, tune=-250_000) & traffic.sent) > 185


@pytest.mark.parametrize("delay", [0, 12_345, -12_345, 400_000])
def test_acquisition_at_one_sample_per_symbol(delay):
    traffic = Traffic(PAPER, frames=2)
    samples = join(traffic.record(1, delay=delay, carrier_offset=-5000))
    whole = {m for m in traffic.sent if m[0] * 30_000 + m[1] * 512 >= -delay}
    assert len(receive(samples, PAPER, 1) & whole) > 0.93 * len(whole)


def test_a_recording_that_begins_and_ends_within_a_frame():
    traffic = Traffic(PAPER, frames=2)
    samples = join(traffic.record(delay=-20_000.5, carrier_offset=700))[:, :60_000]
    whole = {m for m in traffic.sent if 20_001 <= m[0] * 30_000 + m[1] * 512 < 43_488}
    assert len(receive(samples) & whole) > 0.93 * len(whole)


def test_noise_free_recordings_lose_nothing():
    traffic = Traffic(PAPER, users=30)
    assert receive(join(traffic.record(noisy=False, **FAULTS))) == traffic.sent


def test_frames_that_are_held_back_to_the_end_are_not_lost():
    traffic = Traffic(PAPER, users=1, ebn0_db=30, frames=12)
    found = receive(join(traffic.record(1, carrier_offset=100)), PAPER, 1)
    assert {m[2] for m in found} == {m[2] for m in traffic.sent}


@pytest.mark.parametrize("delay", [0, 9000])
def test_a_locked_stream_is_held_back_by_a_few_frames_only(delay):
    arrived = []
    recording = Traffic(PAPER, users=100, frames=10).record(delay=delay, carrier_offset=100)
    noted = (arrived.append(piece.start / 75_000) or piece for piece in recording)
    waits = [arrived[-1] - piece.start / 30_000 for piece in synchronise(noted, PAPER)]
    assert max(waits) < 6


def test_doubt_about_slot_numbers_is_voiced(caplog):
    traffic = Traffic(PAPER, users=2, ebn0_db=25, frames=1)
    samples = join(traffic.record(1, delay=5000))
    trailing = complex_normal(np.random.default_rng(0), (1, 5000))
    found = receive(np.hstack([samples, trailing]), PAPER, 1)
    assert {m[2] for m in found} == {m[2] for m in traffic.sent}
    assert "slot numbers may be off" in caplog.text


@pytest.mark.parametrize("delay", [300, 700, 5000])
def test_a_frame_with_no_idle_symbols_begins_with_the_signal(delay, caplog):
    waveform = replace(PAPER, slots=8, frame_symbols=8 * 512)
    traffic = Traffic(waveform, users=20, ebn0_db=20, frames=8)
    trailing = complex_normal(np.random.default_rng(0), (1, 3000))
    found = receive(np.hstack([join(traffic.record(1, delay=delay)), trailing]), waveform, 1)
    assert len(found & traffic.sent) > 0.9 * len(traffic.sent)
    assert "the waveform has no idle symbols" in caplog.text


@pytest.mark.parametrize("length", [1, 100, 1000, 400_000])
@pytest.mark.parametrize("level", [0, 1, np.nan])
@pytest.mark.parametrize("oversampling", [1, 2.5])
def test_no_signal_gives_no_symbols(oversampling, level, length):
    samples = level * complex_normal(np.random.default_rng(0), (1, length))
    assert not list(synchronise(cut(samples), PAPER, oversampling))


@pytest.mark.slow
def test_drift_over_a_thousand_frames_in_flat_memory(caplog):
    traffic = Traffic(PAPER, users=50, ebn0_db=9.7, frames=1000)
    drifts = {
        "carrier_offset": -5000,
        "carrier_drift": 33,
        "clock_offset": 100,
        "clock_drift": -0.6,
    }
    pieces = synchronise(traffic.record(**drifts), PAPER)
    tracemalloc.start()
    memory, last = [], []
    for piece in pieces:
        traffic.sent = {m for m in traffic.sent if m[0] >= 990}
        memory.append(tracemalloc.get_traced_memory()[0])
        last += [piece] * (piece.start >= 990 * 30_000)
    tracemalloc.stop()
    assert max(memory[-300:-50]) < max(memory[50:300]) + 1e6
    assert len(decode(last, PAPER) & traffic.sent) > 0.85 * 500
    assert not caplog.messages


@pytest.mark.slow
@pytest.mark.parametrize(("users", "ebn0_db"), [(50, 9.7), (600, 16.2)])
def test_synchronisation_costs_under_a_fifth_of_a_decibel(users, ebn0_db):
    recordings = (Traffic(PAPER, users, ebn0_db, frames=6, seed=seed) for seed in range(20))
    blind, aligned, weaker = np.sum(list(map(bench_synchronisation.recover, recordings)), axis=0)
    assert (aligned - blind) / (aligned - weaker) * bench_synchronisation.WEAKER_DB < 0.2
