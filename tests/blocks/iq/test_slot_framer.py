from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from blocks import SlotFramer
from blocks.iq.slot_serializer import SlotSerializer
from blocks.runtime import run_block
from tinsic_dsp import Waveform
from tinsic_dsp.frames import Samples

FRAME = 2100
WAVEFORM = replace(Waveform.load("paper"), slots=4, frame_symbols=FRAME)
STREAM = np.arange(1, 3 * FRAME + 1, dtype=np.complex64) * np.complex64([[1], [1j]])


def frames_of(*spans, waveform=WAVEFORM, **options):
    chunks = [Samples(STREAM[:, first:last], first, first) for first, last in spans]
    return run_block(SlotFramer(waveform, **options), chunks).outputs


@pytest.mark.parametrize("hops", [1, 2])
@given(cuts=st.lists(st.integers(0, 3 * FRAME)))
def test_the_serializer_undoes_the_framer_however_the_stream_is_cut(hops, cuts):
    spans = pairwise(sorted([0, *cuts, 3 * FRAME]))
    frames = frames_of(*spans, waveform=replace(WAVEFORM, hops=hops))
    chunks = run_block(SlotSerializer(), frames).outputs
    assert [chunk.start for chunk in chunks] == [0, FRAME, 2 * FRAME]
    np.testing.assert_array_equal(np.hstack([chunk.samples for chunk in chunks]), STREAM)
    assert frames[2].positions.tolist() == [2 * FRAME + 512 * slot for slot in range(4)]


def test_a_gap_spoils_only_the_slots_that_it_touches():
    first, second = frames_of((0, 600), (FRAME + 10, 2 * FRAME))
    assert np.isnan(first.samples).any(axis=(1, 2)).tolist() == [False, True, True, True]
    assert np.isnan(second.samples).any(axis=(1, 2)).tolist() == [True, False, False, False]
    np.testing.assert_array_equal(second.samples[1], STREAM[:, FRAME + 512 : FRAME + 1024])


def test_a_huge_gap_costs_nothing_and_positions_count_stored_samples():
    far = 10**14 * FRAME
    chunks = [Samples(STREAM[:, :FRAME], 0, 0, 2.5), Samples(STREAM[:, :FRAME], far, 5250, 2.5)]
    _, last = run_block(SlotFramer(WAVEFORM), chunks).outputs
    assert (last.frame, last.positions.tolist()) == (10**14, [5250, 6530, 7810, 9090])


def test_slots_beyond_either_end_of_the_stream_are_empty():
    first, last = frames_of((500, FRAME + 1100))
    assert first.samples.any(axis=(1, 2)).tolist() == [False, True, True, True]
    assert last.samples.any(axis=(1, 2)).tolist() == [True, True, False, False]
    assert np.isfinite([first.samples, last.samples]).all()
    assert last.noise == 0


def test_a_scrap_with_no_whole_slot_is_no_frame():
    assert [slots.frame for slots in frames_of((FRAME - 100, 2 * FRAME + 511))] == [1]


def test_frames_past_the_limit_are_ignored():
    assert len(frames_of((0, 3 * FRAME), frames=2)) == 2
