from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.air import PAPER, frame_of
from tinsic_dsp.frames import Hypotheses, Slots, Words
from tinsic_dsp.layout import Layout


@given(st.integers(8, 12), st.sampled_from([1, 2, 4, 8]), st.integers(0, 5), st.integers(1, 3))
def test_slots_go_back_on_the_air_as_they_came(slots, hops, idle, antennas):
    layout = Layout(slots, 32, 32 * slots + idle, 8, hops)
    air = np.arange(antennas * layout.frame_symbols, dtype=np.complex64).reshape(antennas, -1)
    cut = Slots.from_air(0, layout, air)
    assert (cut.on_air() == air).all()
    slot_on_air = cut.samples[:, 0, :: layout.hop_symbols].real // 32
    assert (slot_on_air == (np.arange(slots)[:, None] + np.arange(hops)) % slots).all()


def test_a_wrong_shape_is_named_with_what_was_expected():
    _, slots = frame_of(PAPER, 1, 10)
    with pytest.raises(
        TypeError, match=r"Slots.samples .*slot_symbols=512\), not .*\(58, 1, 500\)"
    ):
        replace(slots, samples=slots.samples[..., :500])
    with pytest.raises(TypeError, match=r"Hypotheses.weights .*open=58.* not list"):
        Hypotheses(slots, [1.0])


def test_indices_that_a_kernel_would_follow_are_checked():
    bursts, slots = frame_of(PAPER, 1, 10)
    with pytest.raises(ValueError, match="between 0 and 57"):
        replace(bursts, slot=np.array([58]))
    with pytest.raises(ValueError, match="between 0 and 2"):
        Hypotheses(slots, np.ones((58, 2, 1, 1)), counts=np.full(58, 3))
    with pytest.raises(ValueError, match="only open slots"):
        Words(slots, np.array([-1]), bursts.payloads, np.ones((1, 512), np.int8))


def test_llrs_follow_the_documented_filter():
    _, slots = frame_of(PAPER, 1, 10, antennas=2)
    llrs = Hypotheses(slots, np.tile([2j, 1], (58, 1, 1, 1))).llrs(5, 0)
    assert llrs == pytest.approx(2 * slots.samples[5, 0].imag + slots.samples[5, 1].real, abs=1e-5)
