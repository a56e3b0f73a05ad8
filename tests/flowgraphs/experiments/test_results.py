import csv
import errno
import io
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flowgraphs.experiments.estimates.points import Point
from flowgraphs.experiments.results.reading import parse_rows, read_rows
from flowgraphs.experiments.results.rows import COLUMNS, FORMAT_1_COLUMNS, inert
from flowgraphs.experiments.results.series import collect
from flowgraphs.experiments.results.store import Results, open_results
from tinsic_dsp.errors import InputError
from tinsic_dsp.scoring import Score
from tinsic_dsp.text import decode_text

SAMPLE = Path(__file__).parents[2] / "data" / "results" / "format-1.csv"
SAMPLE_2 = SAMPLE.with_name("format-2.csv")
TEXT = SAMPLE.read_text()
TABLE = pd.read_csv(SAMPLE)

SAVED_AS = {
    "semicolons": TABLE.to_csv(index=False, sep=";", decimal=",").encode("utf-8-sig"),
    "quoted": TABLE.to_csv(index=False, decimal=",", quoting=1, lineterminator="\r\n").encode(),
    "unicode text": TABLE.to_csv(index=False, sep="\t").encode("utf-16"),
    "hint and empty rows": ("sep=;\n" + TEXT.replace(",", ";") + ";;;\n\n").encode(),
    "more columns, reordered": TABLE.assign(pupe=0.5).iloc[:, ::-1].to_csv().encode(),
    "thousands": TEXT.replace(",30000,", ',"30,000",').encode(),
    "a note on two lines": TABLE.assign(notes="first\nredo").to_csv(index=False).encode(),
    "totals": (TEXT + ",total,,,,,40,6864\n").encode(),
    "no last line end": TEXT.rstrip().encode(),
}


def test_the_frozen_sample_reads_as_pandas_reads_it():
    (series,) = collect(read_rows(SAMPLE))
    assert tuple(TABLE.columns) == FORMAT_1_COLUMNS
    assert (series.origin.label, series.origin.seed, series.origin.slots) == ("paper", 7, 58)
    score = series.scores[Point(300, 10.25)]
    same_point = TABLE.query("users == 300 and ebn0_db == 10.25")
    assert (score.frames, score.sent, score.missed) == (8, 2400, same_point.missed.sum())


def test_rows_are_written_as_in_the_frozen_sample(tmp_path):
    with open_results(tmp_path / "copy.csv") as results:
        for row in read_rows(SAMPLE_2):
            results.add(row)
    assert (tmp_path / "copy.csv").read_text() == SAMPLE_2.read_text()


def test_the_sample_of_format_2_holds_slots_and_its_model():
    (series,) = collect(read_rows(SAMPLE_2))
    table = pd.read_csv(SAMPLE_2)
    assert tuple(table.columns) == COLUMNS
    assert (series.origin.model, series.origin.fades) == ("rayleigh", 2)
    assert sum(score.used_slots for score in series.scores.values()) == table.used_slots.sum()


def test_a_file_of_format_1_takes_new_rows_and_keeps_all_of_its_own(tmp_path):
    (path := tmp_path / "old.csv").write_text(TEXT + "checked\n")
    with open_results(path) as results:
        results.add(new := read_rows(SAMPLE_2)[0])
    assert read_rows(path) == [*read_rows(SAMPLE), new]
    assert pd.read_csv(path).missed.sum() == TABLE.missed.sum() + new.score.missed
    assert "checked" in path.read_text()


def test_files_of_both_formats_can_be_joined():
    both = parse_rows(TEXT + SAMPLE_2.read_text() + TEXT, "joined")
    assert both == read_rows(SAMPLE) + read_rows(SAMPLE_2) + read_rows(SAMPLE)


@pytest.mark.parametrize("ending", ["checked; keep", "3 runs, all fine", "2, or more", "QUOTED"])
def test_resuming_keeps_a_last_line_that_no_sweep_left_unfinished(tmp_path, ending):
    head, _, config = SAMPLE_2.read_text().rstrip().rpartition(",")
    text = f'{head},"{config}"' if ending == "QUOTED" else f"{head},{config}\n{ending}"
    (path := tmp_path / "noted.csv").write_text(text)
    with suppress(InputError), open_results(path) as results:
        assert results.rows == read_rows(SAMPLE_2)
    assert path.read_text().startswith(text)


def test_a_long_seed_is_written_so_that_no_spreadsheet_rounds_it():
    row = read_rows(SAMPLE_2)[0]
    row = replace(row, origin=replace(row.origin, seed=2**70))
    assert f"'{2**70}" in row.cells()
    assert parse_rows(f"{','.join(COLUMNS)}\n{','.join(row.cells())}\n", "long") == [row]


@given(st.data())
def test_a_mangled_file_gives_rows_that_add_up_or_one_clear_error(data):
    text = SAMPLE_2.read_text()
    pieces = st.sampled_from([*'",;\t\n\r\0-.e0', "", "9" * 30, "1e400", "nan", "²", "a", " "])
    for _ in range(data.draw(st.integers(1, 4))):
        start = data.draw(st.integers(0, len(text)))
        text = text[:start] + data.draw(pieces) + text[start + data.draw(st.integers(0, 5)) :]
    with suppress(InputError):
        for series in collect(parse_rows(text, "mangled")):
            for low, high in map(Score.pupe_interval, series.scores.values()):
                assert 0 <= low <= high <= 1


@given(st.binary())
def test_any_bytes_after_a_header_are_kept_or_reported(tmp_path, caplog, tail):
    (path := tmp_path / "any.csv").write_bytes(whole := SAMPLE_2.read_bytes() + tail)
    caplog.clear()
    with suppress(InputError), open_results(path):
        pass
    assert path.read_bytes().startswith(whole) or "cut short" in caplog.text


@given(
    st.sampled_from(",;\t"), st.text(st.characters(codec="utf-8", min_codepoint=9)), st.booleans()
)
def test_a_column_of_notes_changes_nothing(separator, note, is_first):
    table = TABLE.assign(notes=note).iloc[:, :: -1 if is_first else 1]
    text = table.to_csv(index=False, sep=separator, quoting=csv.QUOTE_NONNUMERIC)
    assert parse_rows(decode_text(text.encode(), "noted"), "noted") == read_rows(SAMPLE)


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
        ("\n1,", "\n3,", "line 2: format 3"),
        ("\n1,", "\n2,", "no column model"),
        (",7,", ",2.02412E+13,", "a spreadsheet has rounded it"),
        (",paper,", ',"paper,', "quotation mark"),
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
    with pytest.raises(InputError, match="`force`"), open_results(path):
        pass
    assert path.read_bytes() == content
    with open_results(path, afresh=True) as results:
        assert path.read_bytes() == content
        for row in (rows := read_rows(SAMPLE)[:2]):
            results.add(row)
    assert read_rows(path) == rows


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
