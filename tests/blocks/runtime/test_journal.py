import weakref
from dataclasses import dataclass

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


@given(st.lists(VALUES, min_size=1, max_size=4), st.integers(1, 3))
def test_entries_give_what_the_wire_format_would(values, span):
    writer, reader = Journal(CATALOG, span), Journal(CATALOG, span)
    for count in range(1, len(values) + 1):
        got = reader.read(memoryview(writer.write(values[:count])))
        assert pack(got) == pack(values[:count])


def test_what_came_is_not_sent_back():
    here, there = Journal(CATALOG), Journal(CATALOG)
    job = Job(0, ballast=np.ones(100_000))
    (copy,) = there.read(memoryview(here.write([job])))
    answer = there.write([Job(1, ballast=copy.ballast)])
    assert len(answer) < 100
    assert here.read(memoryview(answer))[0].ballast is job.ballast


@pytest.mark.parametrize(("last", "most_bytes"), [(0.0, 1000), (-0.0, 90_000)])
def test_an_array_that_has_only_grown_is_sent_as_its_new_rows(last, most_bytes):
    writer, reader = Journal(CATALOG), Journal(CATALOG)
    reader.read(memoryview(writer.write([Job(0, ballast=np.zeros((100, 100)))])))
    grown = np.zeros((101, 100))
    grown[99, -1], grown[100] = last, 7
    entry = writer.write([Job(0, ballast=grown)])
    assert len(entry) < most_bytes
    assert reader.read(memoryview(entry))[0].ballast.tobytes() == grown.tobytes()


def test_a_journal_that_begins_anew_takes_its_reader_along():
    writer, reader = Journal(CATALOG), Journal(CATALOG)
    for number in range(3):
        writer.clear()
        (record,) = reader.read(memoryview(writer.write([Derived(number)])))
        assert (record.base, record.double) == (number, 2 * number)


def test_shared_arrays_suit_a_kernel_wherever_the_entry_lies():
    entry = Journal(CATALOG).write([np.ones(1, np.uint8), np.ones(3)])
    for data in (entry, memoryview(bytearray(b"x" + entry))[1:]):
        assert Journal(CATALOG).read(memoryview(data))[1].flags.carray


@pytest.mark.parametrize("value", [{1}, np.array([None]), 1 << 70, "\udc80"])
def test_what_cannot_be_sent_is_refused(value):
    with pytest.raises(WireError, match="cannot be sent"):
        Journal(CATALOG).write([value])


def test_only_what_recent_entries_name_is_kept():
    writer, reader = Journal(CATALOG, 3), Journal(CATALOG, 3)
    constant, copies = np.ones(10_000), []
    for number in range(10):
        entry = writer.write([constant, np.full(100, number)])
        same, fresh = reader.read(memoryview(entry))
        assert (len(entry) > constant.nbytes) == (number == 0)
        assert (same.sum(), fresh[0]) == (10_000, number)
        copies.append(weakref.ref(fresh))
    assert [copy() is not None for copy in copies] == [False] * 7 + [True] * 3


def test_a_forgotten_value_is_sent_again():
    writer, reader, array = Journal(CATALOG), Journal(CATALOG), np.arange(1000)
    for values in ([array], [None], [array]):
        got = reader.read(memoryview(writer.write(values)))
    assert np.array_equal(got[0], array)


def test_a_small_array_does_not_keep_a_large_entry_alive():
    entry = np.frombuffer(Journal(CATALOG).write([np.ones(9), np.ones(999)]), np.uint8).copy()
    small, large = Journal(CATALOG).read(memoryview(entry))
    assert [np.shares_memory(each, entry) for each in (small, large)] == [False, True]
