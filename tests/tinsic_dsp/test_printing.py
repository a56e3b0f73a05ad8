import pytest

from tinsic_dsp.printing import printable


@pytest.mark.parametrize("mark", "\x1b\x9b\r\u061c\u200f\u202e\u2067\udce9", ids=ascii)
def test_what_a_terminal_would_act_on_is_escaped(mark):
    assert printable(f"é{mark}") == "é" + ascii(mark)[1:-1]
