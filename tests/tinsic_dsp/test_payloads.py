import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from blocks import UserSource
from tests.air import PAPER
from tinsic_dsp import InputError
from tinsic_dsp.payloads import from_hex, to_hex


@given(st.lists(st.integers(0, 1), min_size=1, max_size=130))
def test_hex_is_the_number_that_the_bits_spell(bits):
    (text,) = to_hex(np.array([bits], np.uint8))
    assert text == f"{int(''.join(map(str, bits)), 2):0{-(-len(bits) // 4)}x}"
    assert from_hex(text.upper(), len(bits)).tolist() == bits


@pytest.mark.parametrize("text", ["", "3", "003", "0g", "+3", "40"])
def test_other_text_is_refused(text):
    with pytest.raises(InputError, match="6 bits in 2 hex digits"):
        from_hex(text, 6)


def test_a_file_of_payloads_is_sent_once_and_in_order(tmp_path):
    lines = [f"{number:025x}" for number in range(5)]
    (path := tmp_path / "p.txt").write_text("# ours\r\n\r\n" + "\r\n".join(lines), "utf-16")
    frames = UserSource(PAPER, users=2, frames=9, payload_file=path).work()
    assert [to_hex(packets.payloads) for packets in frames] == [lines[:2], lines[2:4], lines[4:]]
    with pytest.raises(InputError, match="holds 5 payloads, more than 2 frames"):
        UserSource(PAPER, users=2, frames=2, payload_file=path)


def test_a_bad_line_is_named(tmp_path):
    (path := tmp_path / "p.txt").write_text(25 * "0" + "\nhello\n")
    with pytest.raises(InputError, match="line 2: 'hello'"):
        UserSource(PAPER, payload_file=path)


@pytest.mark.parametrize(("random_bits", "alike"), [(0, True), (32, False)])
def test_counters_are_warned_of_and_a_random_head_cures_them(tinsic, tmp_path, random_bits, alike):
    heads = np.random.default_rng(0).integers(0, 2**random_bits, 600).tolist()
    lines = [f"{head << 68 | number:025x}" for number, head in enumerate(heads)]
    (path := tmp_path / "p.txt").write_text("\n".join(lines))
    result = tinsic("simulate", "--users", 300, "--ebn0", 15, "--payloads", path, "--json")
    assert ("begin alike" in result.err) == alike
    assert (result.json["pupe"] > 0.1) == alike
