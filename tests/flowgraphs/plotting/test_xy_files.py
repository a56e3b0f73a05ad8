from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flowgraphs.plotting.chart import Chart, Trace
from flowgraphs.plotting.export import exporter
from flowgraphs.plotting.xy_files import parse_curves, read_curves
from tinsic_dsp import InputError


@pytest.mark.parametrize(
    "text",
    [
        "100 9.5\n200 -1e1",
        "% a comment\nKa\tEBNO\n100\t9,5\n\n200\t−10\n",
        "A title\nusers;Eb/N0, dB\n100;9,5\n200;-10\n;\n",
        'x, y, note\n100, 9.5, "a, b"\n150, , gap\n200, -10, c\n',
        "100 9,5\n200 -10,0\n",
        "100,9.5\n200,-10\n",
        ",x,y\n0,100,9.5\n1,200,-10\n",
    ],
)
def test_each_layout_gives_the_same_points(text):
    assert parse_curves(text, "theirs.txt", []).curves == {"theirs": ([100, 200], [9.5, -10])}


def test_columns_are_chosen_by_name_or_number(tmp_path):
    (file := tmp_path / "a.dat").write_text("EBNO BER FER\n1 2 3\n")
    assert read_curves(f"{file}:ebno:FER") == read_curves(f"{file}:1:3")
    assert read_curves(f"{file}:1:3") == ({"a": ([1], [3])}, ("EBNO", "FER"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1\n2\n", "no two columns"),
        ("1 2\n3 many\n", "line 2"),
        ("1,2\n3,4,5\n", "line 1"),
        ("x,y\n1,n/a\n2,3\n", "line 2"),
        ("x,y\n1,2,5\n", "decimals"),
        ("1,000;9.5\n", "thousands"),
        ('50,9\n"1,500",21\n', "thousands"),
    ],
)
def test_what_could_be_misread_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_curves(text, "theirs.txt", [])


@pytest.mark.parametrize("name", ["a.csv", "a.dat"])
def test_an_export_reads_back(name, tmp_path):
    chart = Chart([Trace("a, b", [1, 2], [3, 4]), Trace("c", [5], [6], [5.5], [7])], "x", "y")
    curves = parse_curves(exporter(tmp_path / name)(chart), name, []).curves
    assert list(curves.values()) == [([1, 2], [3, 4]), ([5], [6])]


@given(st.text('0123456789.,;e-\t "\n#curve\0') | st.text())
def test_any_text_gives_points_or_one_clear_error(text):
    with suppress(InputError):
        assert all(len(x) == len(y) > 0 for x, y in parse_curves(text, "any", []).curves.values())
