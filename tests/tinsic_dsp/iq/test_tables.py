import numpy as np
import pytest

from tests.tinsic_dsp.iq import forms
from tinsic_dsp import InputError
from tinsic_dsp.iq import open_recording

SAMPLES = forms.noise(20)


def table(line, title=""):
    values = forms.columns(SAMPLES).tolist()
    return title + "".join(line.format(i=i, q=q, n=n, t=n / 1e5) for n, (i, q) in enumerate(values))


def read(text, folder, name="x.csv", encoding="utf-8"):
    (folder / name).write_bytes(text.encode(encoding))
    return open_recording(folder / name).read()


@pytest.mark.parametrize(
    "text",
    [
        table("{i}, {q}\n"),
        table("{i:.9e}   {q:.9e}\r", "# from numpy\r"),
        table("{i}\t{q}\t\r\n\r\n", "Roof, 3 May\r\n\r\nI\tQ\r\n"),
        table("{i};{q}\n", "sep=;\n").replace(".", ","),
        table('"{i}","{q}"\n').replace(".", ","),
        table("{q},{i},ok\n", "Imag (V),Real (V),state\n"),
        table("{q},{i}\n", "rx_q,rx_i\n"),
        table("{n},{i},{q}\n", ",0,1\n"),
        table("{i},{q}\n", "0,1\n"),
        table("{n},{t},{i},{q}\n"),
        table("{i}{q:+}i\n"),
        table(" ({i}{q:+}j)\n"),
        table("{t},{i} + {q}i\n", "Time,Signal\n"),
    ],
    ids=range(13),
)
def test_each_spelling_gives_the_same_samples(text, tmp_path, caplog):
    np.testing.assert_array_equal(read(text, tmp_path), SAMPLES)
    assert not caplog.records


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_table_is_known_by_its_bytes_in_any_encoding(encoding, tmp_path):
    text = table("{i},{q}\n", "Meßwerte\n")
    np.testing.assert_array_equal(read(text, tmp_path, "x.cs16", encoding), SAMPLES)


def test_four_columns_are_two_antennas(tmp_path):
    samples = read("1, -2, 3, 4\n-5, 6, 7, 2047\n", tmp_path)
    np.testing.assert_array_equal(samples, [[1 - 2j, -5 + 6j], [3 + 4j, 7 + 2047j]])


def test_a_title_line_may_state_the_rate(tmp_path):
    np.testing.assert_array_equal(
        read(table("{i},{q}\n", "Sample Rate,2.4 MHz\n"), tmp_path), SAMPLES
    )
    assert open_recording(tmp_path / "x.csv").metadata.sample_rate == 2.4e6


def test_one_column_and_a_broken_first_or_last_line_are_pointed_out(tmp_path, caplog):
    np.testing.assert_array_equal(read(table("{i}\n"), tmp_path), SAMPLES.real)
    np.testing.assert_array_equal(read(table("{i},{q}\n") + "0.5,", tmp_path), SAMPLES)
    np.testing.assert_array_equal(read(table("{i},{q}\n", "n/a,0.5\n"), tmp_path), SAMPLES)
    assert "line 1 is skipped" in caplog.text
    assert "real samples" in caplog.text
    assert "cut off after 20" in caplog.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table("{i},{q}\n") + "1,oops\n", "line 21: 'oops' is not a real number"),
        (table("{i},{q}\n") + "1\n2,3\n", "line 21: it has 1 value"),
        ("1,oops\n" + table("{i},{q}\n"), "line 1: 'oops'"),
        (table("{i},{q},{i}\n"), "3 columns"),
        (table("{i},{q}\n", "magnitude,phase\n"), "magnitude and phase"),
        ("1,234;17\n-5;2,047\n", "two ways"),
        ("1," * 40_000 + "\n", "limit of 65,536"),
        (table("{i},{q}\n", "mag,phase_deg\n"), "magnitude and phase"),
        (table("{i},{q}\n", "rho,theta\n"), "magnitude and phase"),
        (table("{i}{q:+}i,") * 100, "a line for each time step"),
        (2 * (table("{i},") * 30 + "\n"), "a line for each time step"),
        ("1.234;170\n-5;2.047\n", "1234 as 1.234"),
        ("1,2\n3,4\n(5),6\n", "line 3"),
        ("no\nnumbers\n", "no line of numbers"),
    ],
    ids=range(14),
)
def test_what_could_be_misread_is_refused(text, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        read(text, tmp_path)


def test_numbered_columns_are_paired_by_their_names(tmp_path):
    samples = read(table("{i},1,{q},2\n", "I1,I2,Q1,Q2\n"), tmp_path)
    np.testing.assert_array_equal(samples, [SAMPLES[0], np.full(20, 1 + 2j)])


def test_a_table_with_dates_is_known_by_its_bytes(tmp_path):
    text = table("2026-01-01T12:00:{n:02},{i},{q}\n")
    np.testing.assert_array_equal(read(text, tmp_path, "x.txt"), SAMPLES)


@pytest.mark.parametrize("end", ["0.5,-", "0.5,1e"])
def test_a_table_may_be_cut_off_inside_a_number(end, tmp_path, caplog):
    np.testing.assert_array_equal(read(table("{i},{q}\n") + end, tmp_path), SAMPLES)
    assert "cut off after 20" in caplog.text


def test_the_lines_before_a_bad_one_come_out(tmp_path):
    (tmp_path / "x.csv").write_text(table("{i},{q}\n") + "1,oops\n")
    chunks = open_recording(tmp_path / "x.csv").chunks()
    np.testing.assert_array_equal(next(chunks).samples, SAMPLES)
    with pytest.raises(InputError, match="line 21"):
        next(chunks)
