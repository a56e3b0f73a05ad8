import contextlib
import struct
import sys
from dataclasses import fields, is_dataclass

import msgspec
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from blocks.runtime.core.errors import WireError
from blocks.runtime.serial.catalog import Catalog
from blocks.runtime.serial.wire import MAX_HEADER_BYTES, MAX_MESSAGE_BYTES, pack, unpack
from tests.blocks.runtime.toys import Job
from tests.commands import ROOT
from tinsic_dsp.frames import Fading

CATALOG = Catalog([Job, Fading])
SAMPLE = {
    "job": Job(3, 1, 0.5, np.arange(6, dtype="<c8").reshape(2, 3)),
    "rest": [None, True, -1, "é", b"\0", 1j, (np.float32(2),)],
}

dtypes = st.one_of(
    arrays.boolean_dtypes(),
    arrays.integer_dtypes(),
    arrays.floating_dtypes(),
    arrays.complex_number_dtypes(),
)
shapes = arrays.array_shapes(min_dims=0, min_side=0, max_side=3)
leaves = st.one_of(
    st.none(),
    st.booleans(),
    st.integers(-(2**63), 2**64 - 1),
    st.floats(),
    st.complex_numbers(),
    st.text(),
    st.binary(),
    dtypes.flatmap(arrays.from_dtype),
    arrays.arrays(dtypes, shapes),
    arrays.arrays(dtypes, shapes).map(np.transpose),
)
values = st.recursive(
    leaves,
    lambda inner: st.one_of(
        st.lists(inner, max_size=3),
        st.tuples(inner, inner),
        st.dictionaries(st.text() | st.integers(0, 9), inner, max_size=3),
        st.builds(Job, st.integers(0, 9), ballast=inner),
    ),
    max_leaves=6,
)


def plain(value):
    """A form of `value` that compares by type and bits."""
    if isinstance(value, np.ndarray | np.generic):
        return type(value), value.dtype, value.shape, value.tobytes()
    if is_dataclass(value):
        return type(value), [plain(getattr(value, field.name)) for field in fields(value)]
    if isinstance(value, list | tuple | dict):
        return type(value), list(map(plain, value.items() if isinstance(value, dict) else value))
    return repr(value)


def forged(tree, buffers=b"", version=1):
    header = msgspec.msgpack.encode(tree)
    return struct.pack("<4sHI", b"TNSC", version, len(header)) + header + buffers


@given(values)
def test_a_value_survives_the_wire(value):
    assert plain(unpack(pack(value), CATALOG)) == plain(value)


@settings(max_examples=400)
@given(st.lists(st.tuples(st.integers(0, 999), st.integers(0, 255)), min_size=1, max_size=3))
def test_damage_gives_a_value_or_a_wire_error(changes):
    data = bytearray(pack(SAMPLE))
    for place, byte in changes:
        data[place % len(data)] = byte
    with contextlib.suppress(WireError):
        assert pack(unpack(bytes(data), CATALOG)).startswith(b"TNSC")


def test_every_truncation_is_refused():
    data = pack(SAMPLE)
    for length in range(len(data)):
        with pytest.raises(WireError):
            unpack(data[:length], CATALOG)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"\x80\x04\x95 a pickle", "not a tinsic message"),
        (forged(1, version=2), "wire version 2, and this program reads version 1"),
        (forged(1, b"xx"), "2 bytes are left over"),
        (forged(["array", "|O8", [1]], bytes(8)), "dtype '|O8'"),
        (forged(["array", "<f8", [2**40, 2**40]]), "shorter than its header says"),
        (forged(["array", "<f8", [-1]], bytes(8)), "malformed"),
        (forged(["record", "this.Anything", {}]), "not expected here"),
        (forged(["record", "Job", {"__class__": 1}]), "malformed"),
        (forged(["record", "Fading", {"gains": 1}]), "Fading.gains must be an array"),
        (struct.pack("<4sHI", b"TNSC", 1, MAX_HEADER_BYTES + 1), "over the 4 MiB limit"),
        (struct.pack("<4sHI", b"TNSC", 1, 700_000) + b"\x92\xa4list\x91" * 100_000, "malformed"),
    ],
    ids=range(11),
)
def test_a_bad_message_is_refused_with_its_reason(data, message):
    with pytest.raises(WireError, match=message):
        unpack(data, CATALOG)
    assert "this" not in sys.modules


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (np.zeros(MAX_MESSAGE_BYTES, np.uint8), "over the 256 MiB limit"),
        (np.array([print]), "dtype '|O'"),
        (print, "cannot be sent"),
        (2**64, "cannot be sent"),
    ],
    ids=range(4),
)
def test_what_cannot_be_read_is_not_sent(value, message):
    with pytest.raises(WireError, match=message):
        pack(value)


def test_received_arrays_suit_compiled_kernels():
    assert unpack(pack([b"x", np.ones(3)]), CATALOG)[1].flags.carray


def test_a_message_of_version_1_stays_readable():
    data = (ROOT / "tests/data/runtime/message-v1.bin").read_bytes()
    assert plain(unpack(data, CATALOG)) == plain(SAMPLE)
