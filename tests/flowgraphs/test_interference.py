"""Interference through the whole front end, and what the commands say of it."""

import numpy as np
import pytest

from tests import interferers
from tests.interferers import INTERFERERS
from tests.recorder import Traffic, cut, decode, join, synchronise
from tinsic_dsp import Waveform
from tinsic_dsp.channel import complex_normal

PAPER = Waveform.load("paper")


def with_interferer(samples, make, oversampling=2.5):
    return samples + make(np.random.default_rng(1), samples.shape[1], oversampling)


def receive(samples, oversampling=2.5, **options):
    return decode(synchronise(cut(samples), PAPER, oversampling, **options), PAPER)


@pytest.fixture(scope="module")
def air():
    """One frame that begins late, and the messages that it gives in clean air."""
    samples = join(Traffic(PAPER, 250, 13, frames=1).record(delay=33_000.3, carrier_offset=1300))
    return samples, receive(samples)


@pytest.mark.slow
@pytest.mark.parametrize("name", INTERFERERS)
def test_an_interferer_moves_no_frame_and_costs_few_messages(air, name):
    samples, clean = air
    found = receive(with_interferer(samples, INTERFERERS[name]))
    assert len(found - clean) <= 3
    is_wide = name.startswith(("FSK, 20", "chirps", "noise"))
    assert len(found) > (0.5 if is_wide else 0.95) * len(clean)


def test_stale_samples_add_no_frame(air):
    samples = air[0].copy()
    samples[0, :7000] = interferers.spurs((2000, 40))(None, 7000, 2.5)
    assert len(receive(samples) ^ air[1]) <= 2


def test_foreign_bpsk_before_the_first_user_adds_no_frame(air):
    samples = air[0].copy()
    samples[0, 10_000:25_000] += np.repeat(np.random.default_rng(0).choice([-3, 3], 5000), 3)
    assert len(receive(samples) ^ air[1]) <= 2


def test_a_spur_beside_a_signal_that_is_tuned_to():
    traffic = Traffic(PAPER, frames=1)
    samples = join(traffic.record(8, carrier_offset=-251_000))
    samples = with_interferer(samples, interferers.spurs((-240_000, 25), (90_000, 40)), 8)
    assert len(receive(samples, 8, tune=-250_000) & traffic.sent) > 185


@pytest.mark.slow
@pytest.mark.parametrize("name", ["paper", "dense", "hop"])
def test_keyed_carriers_give_no_message_even_if_they_are_left_in(name):
    noise = complex_normal(np.random.default_rng(0), (1, 60_000))
    for hertz in (0, 3_125, 11_000):
        samples = with_interferer(noise, interferers.keyed(hertz, 20, 120), 1)
        assert not decode(cut(samples), Waveform.load(name))


@pytest.mark.parametrize(("oversampling", "ebn0_db", "seed"), [(1, 20, 2), (2.5, 12, 0)])
def test_a_sparse_stream_is_not_said_to_have_lost_samples(oversampling, ebn0_db, seed, caplog):
    traffic = Traffic(PAPER, 1, ebn0_db, frames=24, seed=seed)
    delay = 3000 + 0.3 * (oversampling > 1)
    symbols = list(
        synchronise(
            traffic.record(oversampling, delay=delay, carrier_offset=1300), PAPER, oversampling
        )
    )
    assert "found the frame again" in caplog.text
    assert "lost" not in caplog.text
    assert (
        symbols[-1].start + symbols[-1].samples.shape[1] - symbols[0].start
        == join(symbols).shape[1]
    )


@pytest.mark.slow
def test_inspect_says_what_was_removed_and_warns_of_clipping(air, tinsic, caplog, tmp_path):
    spoilt = with_interferer(air[0], interferers.spurs((17_000, 20)))
    spoilt.astype(np.complex64).view(np.float32).clip(-16, 16).tofile(path := tmp_path / "air.cf32")
    words = "inspect", path, "--sample-rate", "250k", "--symbol-rate", "100k", "--no-plot"
    run = tinsic(*words, "--json")
    assert run.json["interference"]["carriers"][0]["hertz"] == pytest.approx(17_000, abs=5)
    assert run.json["interference"]["affected"] == 1
    assert run.json["clipped"] > 1e-3
    assert "values are clipped" in caplog.text
    assert "+17.0 kHz" in tinsic(*words).out
    assert tinsic(*words, "--json", "--block", "interference=off").json["interference"] is None
