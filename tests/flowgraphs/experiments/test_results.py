import errno
import io
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flowgraphs.experiments.estimates.points import Point
from flowgraphs.experiments.results.reading import parse_rows, read_rows
from flowgraphs.experiments.results.rows import COLUMNS, inert
from flowgraphs.experiments.results.series import collect
from flowgraphs.experiments.results.store import Results, open_results
from tinsic_dsp.errors import InputError

SAMPLE = Path(__file__).parents[2] / "data" / "results" / "format-1.csv"
TEXT = SAMPLE.read_text()
TABLE = pd.read_csv(SAMPLE)

SAVED_AS = {
    "semicolons": TABLE.to_csv(index=False, sep=";", decimal=",").encode("utf-8-sig"),
    "quoted": TABLE.to_csv(index=False, decimal=",", quoting=1, lineterminator="\r\n").encode(),
    "unicode text": TABLE.to_csv(index=False, sep="\t").encode("utf-16"),
    "hint and empty rows": ("sep=;\n" + TEXT.replace(",", ";") + ";;;\n\n").encode(),
    "more columns, reordered": TABLE.assign(pupe=0.5).iloc[:, ::-1].to_csv().encode(),
    "thousands": TEXT.replace(",30000,", ',"30,000",').encode(),
    "no last line end": TEXT.rstrip().encode(),
}


def test_the_frozen_sample_reads_as_pandas_reads_it():
    (series,) = collect(read_rows(SAMPLE))
    assert tuple(TABLE.columns) == COLUMNS
    assert (series.origin.label, series.origin.seed, series.origin.slots) == ("paper", 7, 58)
    score = series.scores[Point(300, 10.25)]
    same_point = TABLE.query("users == 300 and ebn0_db == 10.25")
    assert (score.frames, score.sent, score.missed) == (8, 2400, same_point.missed.sum())


def test_rows_are_written_as_in_the_frozen_sample(tmp_path):
    with open_results(tmp_path / "copy.csv") as results:
        for row in read_rows(SAMPLE):
            results.add(row)
    assert (tmp_path / "copy.csv").read_text() == TEXT


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_file_that_a_spreadsheet_saved_reads_the_same(form, tmp_path):
    (tmp_path / "saved.csv").write_bytes(SAVED_AS[form])
    assert read_rows(tmp_path / "saved.csv") == read_rows(SAMPLE)


def test_a_frame_counts_once_when_files_are_joined():
    assert collect(parse_rows(TEXT + TEXT, "joined")) == collect(read_rows(SAMPLE))


def test_unlike_rows_stay_apart_and_are_labelled_apart():
    other = TEXT.replace(",7,tinsic", ",8,tinsic")
    labels = [series.origin.label for series in collect(parse_rows(TEXT + other, "both"))]
    assert labels == ["paper (seed 7)", "paper (seed 8)"]


@given(st.integers(TEXT.index("\n"), len(TEXT)))
def test_a_cut_file_gives_only_whole_rows(size):
    rows = parse_rows(TEXT[:size], "cut")
    assert rows == read_rows(SAMPLE)[: TEXT[: size + 1].count("\n") - 1]


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("\n1,", "\n2,", "line 2: format 2"),
        (",missed,", ",lost,", "no column missed"),
        (",400,", ",many,", "line 2: sent is 'many'"),
        (",400,", ",400.5,", "plain digits"),
        (",400,", ",4,", "not those of any run"),
        (",9.75,", ",9,75,", "more cells than columns"),
        ("ebn0_db", "snr", "not a results file"),
    ],
)
def test_a_damaged_file_is_refused_with_its_cause(old, new, complaint):
    with pytest.raises(InputError, match=complaint):
        parse_rows(TEXT.replace(old, new, 1), "damaged.csv")


def test_a_count_is_refused_if_nothing_shows_which_mark_is_decimal():
    whole_ebn0 = TABLE.assign(ebn0_db=9, frame_symbols="30.000").to_csv(index=False, sep=";")
    with pytest.raises(InputError, match="plain digits"):
        parse_rows(whole_ebn0, "ambiguous.csv")


@given(st.text(alphabet='=+-@;,"\t\r\n a1('))
def test_no_cell_can_begin_a_formula_however_the_line_is_split(label):
    cell = inert(label)
    assert not cell.startswith(("=", "+", "-", "@", " "))
    assert not set(cell) & set(';,"\t\r\n')


@pytest.mark.parametrize("content", [b"notes", b"a,b\n1,2\n", SAVED_AS["semicolons"]])
def test_a_file_in_another_form_is_left_as_it_is(content, tmp_path):
    (path := tmp_path / "mine.csv").write_bytes(content)
    with pytest.raises(InputError, match="--force"), open_results(path):
        pass
    assert path.read_bytes() == content
    with open_results(path, afresh=True):
        assert read_rows(path) == []


def test_two_sweeps_cannot_share_a_file(tmp_path):
    path = tmp_path / "results.csv"
    with open_results(path), pytest.raises(InputError, match="another sweep"), open_results(path):
        pass


def test_a_full_disk_leaves_no_part_of_a_row():
    class Full(io.BytesIO):
        name = "results.csv"

        def write(self, data):
            if self.tell() > len(TEXT):
                raise OSError(errno.ENOSPC, "No space left on device")
            return super().write(data[:10])

    file = Full(TEXT.encode())
    with pytest.raises(OSError, match="No space"):
        Results(file=file).add(read_rows(SAMPLE)[0])
    assert file.getvalue() == TEXT.encode()
