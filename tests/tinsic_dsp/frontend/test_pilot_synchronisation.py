from dataclasses import replace

import numpy as np
import pytest

from tests.air import frame_of
from tests.mimo import SMALL
from tinsic_dsp.channel import complex_normal
from tinsic_dsp.frames import Samples
from tinsic_dsp.frontend.pilots.carrier import PilotCarrierRecovery
from tinsic_dsp.frontend.pilots.edges import _sliding_norms
from tinsic_dsp.frontend.pilots.framing import PilotFrameRecovery

PERIOD, ANTENNAS = SMALL.frame_symbols, 16


def air(loads, waveform=SMALL):
    frames = (frame_of(waveform, users, 3.0, ANTENNAS, n)[1] for n, users in enumerate(loads))
    return np.hstack([slots.on_air() for slots in frames])


def noise(length):
    return complex_normal(np.random.default_rng(5), (ANTENNAS, length))


def through(stage, samples, offset=0.0):
    tone = np.exp(2j * np.pi * offset * np.arange(samples.shape[1]))
    return [*stage.push(Samples(samples * tone)), *stage.finish()]


def frame_zeros(pieces):
    return [round(piece.origin - piece.start) for piece in pieces]


def test_the_sliding_norms_equal_their_definition():
    samples = noise(70)
    squares = np.triu(np.abs(samples.conj().T @ samples) ** 2, 1)
    expected = np.array([squares[t : t + 16, t : t + 16].sum() for t in range(55)])
    np.testing.assert_allclose(_sliding_norms(samples, 16), expected - expected[0], atol=0.01)


@pytest.mark.parametrize("idle", [0, 50])
@pytest.mark.parametrize(("delay", "offset"), [(0, 0.0), (1001, 0.07), (383, -0.02), (-130, 0.01)])
def test_the_frame_start_is_found(delay, offset, idle):
    waveform = replace(SMALL, frame_symbols=PERIOD + idle)
    samples = np.hstack([noise(max(delay, 0)), air([20] * 3, waveform)[:, max(-delay, 0) :]])
    pieces = through(PilotFrameRecovery(waveform), 1e-20 * samples, offset)
    assert set(frame_zeros(pieces)) == {delay}
    assert pieces[-1].start + pieces[-1].samples.shape[1] >= 3 * waveform.frame_symbols


@pytest.mark.parametrize("level", [0, 1, np.nan])
def test_no_frame_is_found_without_a_signal(level):
    assert not through(PilotFrameRecovery(SMALL), level * noise(20 * PERIOD))


def test_the_count_goes_on_through_silence():
    pieces = through(PilotFrameRecovery(SMALL, patience=1), air([0, 0, 0, 20, 0, 0, 0, 20]))
    assert set(frame_zeros(pieces)) == {3 * PERIOD}
    assert sum(piece.samples.shape[1] for piece in pieces) == 5 * PERIOD


def test_the_frame_is_found_again_after_lost_samples(caplog):
    samples = np.delete(air([20] * 6), slice(1000, 1077), axis=1)
    pieces = through(PilotFrameRecovery(SMALL), samples)
    assert (frame_zeros(pieces)[0], frame_zeros(pieces)[-1]) == (0, -77)
    assert "77 symbols early" in caplog.text


@pytest.mark.parametrize("offset", [0.0, 0.0123, -0.075])
def test_the_carrier_is_found(offset):
    pieces = through(PilotCarrierRecovery(SMALL), air([20, 20, 20]), offset)
    errors = [abs(piece.carrier - offset) * SMALL.slot_symbols for piece in pieces]
    assert len(errors) == 3
    assert max(errors) < 0.04  # cycles per burst
