import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from tinsic_dsp import InputError
from tinsic_dsp.ldpc import LdpcCode, alist

CHECKS = ((0, 1, 3, 4), (0, 2, 3, 5), (1, 2, 3, 6))
COLUMNS = "1 2 0\n1 3 0\n2 3 0\n1 2 3\n1 0 0\n2 0 0\n3 0 0\n"
ROWS = "1 2 4 5\n1 3 4 6\n2 3 4 7\n"
HAMMING = "7 3\n3 4\n2 2 2 3 1 1 1\n4 4 4\n" + COLUMNS + ROWS


@pytest.mark.parametrize(
    "content",
    [
        HAMMING.encode(),
        HAMMING.replace(" 0", "").encode(),
        HAMMING.replace(" ", "\t").replace("\n", " \r\n\r\n").encode("utf-16"),
        ("# Hamming's code\n" + HAMMING).encode("utf-8-sig"),
        ("3 7\n4 3\n4 4 4\n2 2 2 3 1 1 1\n" + ROWS + COLUMNS).encode(),
    ],
    ids=["padded", "unpadded", "windows", "comment", "rows first"],
)
def test_each_dialect_gives_the_same_code(content, tmp_path):
    (path := tmp_path / "h.alist").write_bytes(content)
    code = LdpcCode.from_alist(path)
    assert code == LdpcCode(7, CHECKS)
    assert code.to_alist() == HAMMING
    assert LdpcCode.from_alist(path, punctured=[2]).length == 6


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "ends before the number of columns"),
        (HAMMING[:-4], "ends before an entry of row 3"),
        (HAMMING + "5\n", "line 15: there are more numbers"),
        (HAMMING.replace("7 3", "7 x"), "line 1: 'x' is not"),
        (HAMMING.replace("7 3", "7 -3"), "'-3' is not"),
        (HAMMING.replace("7 3", "999999999 3"), "8,192 columns"),
        (HAMMING.replace("4 4 4", "4 5 4"), "line 4: the weight of row 2 is 5"),
        (HAMMING.replace("2 3 4 7", "2 3 4 8"), "line 14: an entry of row 3 is 8"),
        (HAMMING.replace("2 3 4 7", "2 3 4 4"), "row 3 must list 4 different"),
        (HAMMING.replace("1 2 4 5", "0 1 3 4"), "counted from 1"),
        (HAMMING.replace("2 3 4 7", "2 3 4 6"), "row 3 and column 6 disagree"),
    ],
)
def test_a_bad_file_is_refused_with_its_name_and_cause(text, cause, tmp_path):
    (path := tmp_path / "bad.alist").write_text(text)
    with pytest.raises(InputError, match=rf"bad\.alist .*{cause}"):
        LdpcCode.from_alist(path)


def test_a_missing_or_binary_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="cannot read"):
        LdpcCode.from_alist(tmp_path / "none.alist")
    (tmp_path / "binary").write_bytes(bytes(range(128, 256)))
    with pytest.raises(InputError, match="not UTF-8 text"):
        LdpcCode.from_alist(tmp_path / "binary")


@given(
    arrays(np.uint8, st.tuples(st.integers(1, 6), st.integers(7, 12)), elements=st.integers(0, 1))
)
def test_any_matrix_is_read_back(matrix):
    assume(matrix.any())
    code = LdpcCode.from_matrix(matrix)
    assert alist.parse(code.to_alist()) == (code.length, code.checks)


@settings(max_examples=200)
@given(st.integers(0, len(HAMMING)), st.integers(0, 3), st.text("0123456789 \n-.x#²", max_size=3))
def test_a_damaged_file_is_refused_or_still_means_the_same(place, removed, added):
    try:
        parsed = alist.parse(HAMMING[:place] + added + HAMMING[place + removed :])
    except InputError:
        return
    assert parsed == (7, CHECKS)


def test_a_matrix_with_more_rows_than_columns_is_not_transposed_silently(tmp_path, caplog):
    redundant = LdpcCode(7, CHECKS * 3)
    (path := tmp_path / "redundant.alist").write_text(redundant.to_alist())
    assert LdpcCode.from_alist(path, rows_first=False) == redundant
    assert LdpcCode.from_alist(path, rows_first=True).length == 9
    assert not caplog.text
    assert LdpcCode.from_alist(path).length == 9
    assert "transposed" in caplog.text
