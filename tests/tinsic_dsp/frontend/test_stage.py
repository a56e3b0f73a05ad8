import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from tests.recorder import cut, join, run_stage
from tinsic_dsp.frames import Samples
from tinsic_dsp.frontend.gap_filling import GapFilling
from tinsic_dsp.frontend.stage import Stage

RAMP = np.arange(1, 101, dtype=np.complex64)[None]


class Neighbours(Stage):
    """The sum of the samples three before and two after."""

    def __init__(self):
        super().__init__(batch=7, behind=3, ahead=2)

    def process(self, begin, end):
        begin, end = self.buffer.clip(begin, end)
        sums = self.buffer.read(begin - 3, end - 3) + self.buffer.read(begin + 2, end + 2)
        yield from self.buffer.label(sums, begin, begin)


def neighbours(values):
    padded = np.pad(values, ((0, 0), (3, 2)))
    return padded[:, :-5] + padded[:, 5:]


@given(st.integers(1, 120), st.integers(0, 50))
def test_the_cutting_of_the_input_does_not_matter(size, start):
    pieces = run_stage(Neighbours(), cut(RAMP, size, start))
    assert pieces[0].start == start
    np.testing.assert_array_equal(join(pieces), neighbours(RAMP))


class Greedy(Stage):
    """The sum of all that the buffer shows."""

    def process(self, begin, end):
        yield self.buffer.read(-50, self.buffer.end + 50).sum(), self.buffer.end


@given(st.integers(1, 120))
def test_a_stage_sees_no_more_than_it_asked_for(size):
    seen = run_stage(Greedy(batch=7, behind=3, ahead=2), cut(RAMP, size))
    shown = [(RAMP[0, max(at - 3, 0) : at + 9].sum(), min(at + 9, 100)) for at in range(0, 100, 7)]
    assert seen == shown


def test_a_gap_starts_a_new_run():
    pieces = run_stage(Neighbours(), [Samples(RAMP), Samples(RAMP, 10**12, origin=100)])
    np.testing.assert_array_equal(join(pieces), np.tile(neighbours(RAMP), 2))
    assert (10**12, 100) in [(piece.start, piece.origin) for piece in pieces]


def test_origins_follow_the_recording_across_a_filled_gap():
    mended = run_stage(GapFilling(50), [Samples(RAMP), Samples(RAMP, 130, origin=100)])
    assert not join(mended)[:, 100:130].any()
    pieces = run_stage(Neighbours(), mended)
    origins = np.hstack([piece.origin + np.arange(piece.samples.size) for piece in pieces])
    np.testing.assert_array_equal(np.delete(origins, np.s_[100:130]), np.arange(200))


def test_a_long_gap_is_left_open():
    mended = run_stage(GapFilling(50), [Samples(RAMP), Samples(RAMP, 151)])
    assert [piece.start for piece in mended] == [0, 151]


def test_what_is_not_a_number_or_would_overflow_becomes_zero(caplog):
    samples = np.array([[1, np.nan, complex(0, np.inf), 2, -3e38]])
    assert join(run_stage(GapFilling(0), [Samples(samples)])).tolist() == [[1, 0, 0, 2, 0]]
    assert "read as zero: 3" in caplog.text
