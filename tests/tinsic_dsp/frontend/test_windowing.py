"""How the slot grid is found and followed, with a decoder that finds what it is told to."""

from types import SimpleNamespace

import numpy as np
import pytest

from tests.recorder import cut, run_stage
from tinsic_dsp import Spread, Waveform
from tinsic_dsp.channel import complex_normal
from tinsic_dsp.frontend.windowing.cutting import Cutter
from tinsic_dsp.frontend.windowing.slotted import SlottedWindowing

CUTTER = Cutter(Waveform.load("paper").layout, True, Spread(1740, 4), 0.35)
RATE, PERIOD, FIRST = CUTTER.oversampling, 30_000, 1000


def bursts(frames, slots=range(58), late=0):
    """The start and the slot of a burst in each of those slots and frames."""
    return [(FIRST + PERIOD * f + 512 * slot + late, slot) for f in frames for slot in slots]


def frame_starts(sent, hashed=False, patience=8, fails_once_after=np.inf):
    """Where frames are found if those bursts are `sent`. One trial may be made to fail."""
    rng = np.random.default_rng(0)
    samples = complex_normal(rng, (1, RATE * (max(sent)[0] + 2000)))
    for start, _ in sent:
        samples[0, RATE * start :][: RATE * 512] *= 10 ** rng.uniform(0.3, 1)
    starts, slots = np.transpose(sent)

    def decode(window):
        nonlocal fails_once_after
        delays = starts - window.origin / RATE - window.search.starts
        fits_the_hash = (window.search.slot[:, None] == slots) | (not hashed)
        if window.origin / RATE > fails_once_after:
            delays, fails_once_after = delays + np.inf, np.inf
        cell, user = np.nonzero((np.abs(delays) <= window.search.delay) & fits_the_hash)
        return SimpleNamespace(cell=cell, delay=delays[cell, user], carrier=np.zeros(len(cell)))

    windows = run_stage(SlottedWindowing(CUTTER, decode, hashed, patience), cut(samples))
    return np.array([window.origin / RATE + window.zero for window in windows])


@pytest.mark.parametrize("patience", [1, 2, 8])
def test_each_frame_is_given_once_however_little_is_held_back(patience, caplog):
    starts = frame_starts(bursts(range(5)), patience=patience)
    np.testing.assert_allclose(starts, FIRST + PERIOD * np.arange(5), atol=1)
    assert not caplog.messages


@pytest.mark.parametrize(("users", "frames", "moves"), [(2, 1, False), (3, 1, True), (1, 3, True)])
def test_a_hashed_grid_moves_only_for_several_users(users, frames, moves):
    few = bursts(range(7, 7 + frames), range(40, 40 + users), late=200)
    starts = frame_starts(bursts(range(3)) + few, hashed=True, patience=3)
    assert (starts[-1] - FIRST + 50) % PERIOD == pytest.approx(50 + 200 * moves, abs=5)


@pytest.mark.parametrize(("early", "warns"), [(3, False), (30, True)])
def test_a_users_own_delay_is_no_jump(early, warns, caplog):
    frame_starts(bursts(range(4)) + bursts([4, 5], late=-early), fails_once_after=4 * PERIOD)
    assert ("samples were lost" in caplog.text) == warns
