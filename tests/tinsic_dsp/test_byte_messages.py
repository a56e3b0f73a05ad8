import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tinsic_dsp import InputError, pack_bytes, unpack_bytes
from tinsic_dsp.byte_messages import most_bytes, read_messages


@given(st.lists(st.binary(max_size=12), min_size=1))
def test_up_to_twelve_bytes_come_back_exactly(messages):
    payloads = pack_bytes(messages)
    assert (payloads.shape, payloads.dtype) == ((len(messages), 100), np.uint8)
    assert unpack_bytes(payloads) == messages


@pytest.mark.parametrize(("bits", "most"), [(1, 0), (8, 0), (9, 1), (64, 7), (99, 11), (100, 12)])
def test_any_payload_size_holds_as_many_bytes_as_fit(bits, most):
    assert most_bytes(bits) == most
    assert unpack_bytes(pack_bytes([b"\xff" * most], bits)) == [b"\xff" * most]
    with pytest.raises(InputError, match=f"at most {most}"):
        pack_bytes([b"\xff" * (most + 1)], bits)


def test_a_payload_that_was_not_packed_gives_none():
    trailing = pack_bytes([b"a"])
    trailing[0, -1] = 1
    assert unpack_bytes(np.vstack([np.ones((1, 100), np.uint8), trailing])) == [None, None]


def test_a_lone_payload_is_refused_with_the_shape_that_is_needed():
    with pytest.raises(InputError, match=r"shaped \(count, bits\)"):
        unpack_bytes(pack_bytes([b"a"])[0])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_each_line_of_a_text_file_is_a_message_as_it_stands(tmp_path, encoding):
    (path := tmp_path / "lines.txt").write_bytes(" a # b \r\n\r\n21°C\r\n".encode(encoding))
    assert unpack_bytes(read_messages(path, 100, "text")) == [b" a # b ", b"", "21°C".encode()]


@pytest.mark.parametrize(
    ("form", "text", "cause"),
    [("text", "ok\n°°°°°°°\n", "line 2: .* has 14 bytes"), ("bytes", "00\n\n0g", "line 3: '0g'")],
)
def test_a_bad_line_is_refused_with_its_number(tmp_path, form, text, cause):
    (path := tmp_path / "lines.txt").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=cause):
        read_messages(path, 100, form)
