import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.captures import load_capture, to_value
from tinsic_dsp.iq.formats import pmt

VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-(2**63), 2**63 - 1)
    | st.integers(0, 2**64 - 1).map(pmt.UInt64)
    | st.floats(allow_nan=False)
    | st.complex_numbers(allow_nan=False)
    | st.text(),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.tuples(inner, inner)
        | st.builds(pmt.Pair, st.integers(0, 9), inner)
        | st.dictionaries(st.text(), inner, min_size=1, max_size=3)
    ),
)


@pytest.mark.parametrize("name", ["push_values", "push_pdu", "pub_pdu", "rep_pdu"])
def test_gnu_radios_own_bytes(name):
    facts, messages = load_capture(f"msg_{name}")
    for typed, (data,) in zip(facts["values"], messages, strict=True):
        value, end = pmt.parse(data)
        assert (repr(value), end) == (repr(to_value(typed)), len(data))
        assert pmt.serialise(to_value(typed)) == pmt.serialise(value) == data


def test_the_old_form_of_a_dict_is_read():
    new = pmt.serialise({"a": 1, "b": 2})
    assert pmt.parse(new.replace(b"\x09", b"\x07"))[0] == {"a": 1, "b": 2}


@given(VALUES, st.binary(max_size=3))
def test_a_value_comes_back_from_among_other_bytes(value, other):
    data = pmt.serialise(value)
    assert pmt.parse(other + data + other, len(other)) == (value, len(other + data))


@given(VALUES, st.data())
def test_a_cut_off_value_is_refused(value, draw):
    data = pmt.serialise(value)
    with pytest.raises(pmt.PmtError):
        pmt.parse(data[: draw.draw(st.integers(0, len(data) - 1))])


@given(st.lists(st.integers(0, 14) | st.integers(0, 255)).map(bytes))
def test_any_bytes_are_parsed_or_refused(data):
    try:
        _, end = pmt.parse(data)
    except pmt.PmtError:
        return
    assert 0 < end <= len(data)


@pytest.mark.parametrize(
    "data", [b"\x07" * 10_000, b"\x08\xff\xff\xff\xff\x06", b"\x0a\x0b\xff\xff\xff\xff\x00"]
)
def test_depth_and_claimed_sizes_cost_nothing(data):
    with pytest.raises(pmt.PmtError):
        pmt.parse(data)


def test_a_value_with_no_pmt_form_is_refused():
    with pytest.raises(TypeError, match="bytes"):
        pmt.serialise([np.zeros(1), b""])
