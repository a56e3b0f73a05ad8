import weakref
from dataclasses import dataclass
from itertools import cycle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from blocks.runtime.core.errors import WireError
from blocks.runtime.serial.catalog import Catalog
from blocks.runtime.serial.journal import Journal
from blocks.runtime.serial.wire import pack
from tests.blocks.runtime.toys import Job


@dataclass
class Derived:
    base: int

    def __post_init__(self):
        self.double = 2 * self.base


CATALOG = Catalog([Job, Derived])
SHAPES = array_shapes(min_dims=0, min_side=0)
ARRAYS = arrays(st.sampled_from(["u1", ">i2", "f4", "c16", "?", "U3"]), SHAPES)
LEAVES = st.none() | st.integers(-9, 1 << 60) | st.floats() | st.text() | st.binary() | ARRAYS
VALUES = st.recursive(
    LEAVES | st.complex_numbers() | ARRAYS.map(np.transpose) | st.builds(np.float32, st.just(1.5)),
    lambda parts: (
        st.lists(parts)
        | st.tuples(parts, parts)
        | st.dictionaries(st.text(), parts)
        | st.builds(Job, st.just(1), ballast=parts)
    ),
    max_leaves=6,
)


class Ring:
    """Stations that take turns to write, and that forward what their entry cites."""

    def __init__(self, stations):
        self.journals = cycle([Journal(CATALOG, stations) for _ in range(stations)])
        self.journal, self.messages = next(self.journals), []

    def send(self, value):
        """The value as the next station reads it."""
        entry, cited = self.journal.write(value)
        self.messages = [*(self.messages[index] for index in cited), entry]
        self.journal = next(self.journals)
        return self.journal.read(list(map(memoryview, self.messages)))

    @property
    def size(self):
        return sum(map(len, self.messages))


STEPS = st.tuples(st.lists(VALUES, max_size=1), st.lists(st.integers(0, 99)), st.integers(0, 9))


@given(st.integers(2, 5), st.lists(STEPS, min_size=1, max_size=14))
def test_a_ring_delivers_what_the_wire_format_would(stations, steps):
    """Each station sends something new, and any values that it has ever held."""
    ring, held = Ring(stations), [[] for _ in range(stations)]
    for turn, (new, picks, chance) in enumerate(steps):
        own = held[turn % stations]
        own += new
        value = [own[-1 - pick % len(own)] for pick in picks if own]
        if not chance:
            ring.journal.clear()
        got = ring.send(value)
        assert pack(got) == pack(value)
        held[(turn + 1) % stations] += got


def test_what_came_is_not_sent_back():
    ring, job = Ring(2), Job(0, ballast=np.ones(100_000))
    assert ring.send(Job(1, ballast=ring.send(job).ballast)).ballast is job.ballast
    assert ring.size < 100


def test_an_entry_travels_only_as_far_as_it_is_cited():
    ring = Ring(4)
    kept = ring.send([np.ones(1000)])[0]
    kept, _ = ring.send([kept, np.ones(100_000)])
    assert ring.send([kept])[0].sum() == 1000
    assert 8000 < ring.size < 9000


@pytest.mark.parametrize(("last", "most_bytes"), [(0.0, 2000), (-0.0, 90_000)])
def test_an_array_that_has_only_grown_is_sent_as_its_new_rows(last, most_bytes):
    ring = Ring(2)
    ring.send([ring.send(Job(0, ballast=np.zeros((100, 100))))])
    grown = np.zeros((101, 100))
    grown[99, -1], grown[100] = last, 7
    assert ring.send(Job(0, ballast=grown)).ballast.tobytes() == grown.tobytes()
    assert ring.size < most_bytes


def test_growing_leaves_the_earlier_arrays_as_they_were():
    ring, copies = Ring(2), []
    for first in (0, 5):  # two frames, one after the other
        for length in range(600, 4000, 300):
            copies.append((first, ring.send(Job(0, ballast=np.arange(first, first + length)))))
            ring.send([copies[-1][1]])
    for first, job in copies:
        assert np.array_equal(job.ballast, first + np.arange(len(job.ballast)))


def test_equal_arrays_of_one_message_stay_apart():
    jobs = Ring(2).send([Job(number, ballast=np.zeros(1000)) for number in range(3)])
    for job in jobs:
        job.ballast[:] += job.frame
    assert [job.ballast[0] for job in jobs] == [0, 1, 2]


def test_a_users_record_is_made_by_its_constructor():
    ring = Ring(2)
    assert [ring.send(Derived(number)).double for number in range(3)] == [0, 2, 4]


def test_shared_arrays_suit_a_kernel_wherever_the_entry_lies():
    entry, _ = Journal(CATALOG).write([np.ones(1, np.uint8), np.ones(30)])
    for data in (entry, bytearray(b"x" + entry)):
        assert Journal(CATALOG).read([memoryview(data)[-len(entry) :]])[1].flags.carray


def test_a_small_array_does_not_keep_a_large_entry_alive():
    entry = np.frombuffer(Journal(CATALOG).write([np.ones(9), np.ones(999)])[0], np.uint8).copy()
    small, large = Journal(CATALOG).read([memoryview(entry)])
    assert [np.shares_memory(each, entry) for each in (small, large)] == [False, True]


@pytest.mark.parametrize("value", [{1}, np.array([None]), 1 << 70, "\udc80"])
def test_what_cannot_be_sent_is_refused(value):
    with pytest.raises(WireError, match="cannot be sent"):
        Journal(CATALOG).write([value])


def test_only_what_recent_entries_hold_is_kept():
    ring, constant, copies = Ring(3), np.ones(10_000), []
    for number in range(12):
        constant, fresh = ring.send([constant, np.full(100, number)])
        assert (ring.size > constant.nbytes) == (number < 2)
        copies.append(weakref.ref(fresh))
    assert (constant.sum(), fresh[0]) == (10_000, 11)
    assert [copy() for copy in copies[:6]] == [None] * 6
