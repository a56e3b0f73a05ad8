import shutil

import pandas as pd
import pytest

from flowgraphs.cli.options.number_lists import parse_numbers
from tests.flowgraphs.experiments.small import COUNTS, totals
from tests.flowgraphs.experiments.test_results import SAMPLE, SAVED_AS

HERE = ("--workers", 0)


def test_sweep_prints_the_totals_of_its_file(tinsic, small, tmp_path):
    out = tmp_path / "results.csv"
    points = ("--users", "4,12", "--ebn0", "-1.5,10", "--frames", 6)
    records = tinsic("sweep", *small, *HERE, *points, "--out", out, "--json").json
    printed = {(at["users"], at["ebn0_db"]): {name: at[name] for name in COUNTS} for at in records}
    assert printed == totals(out)
    assert printed[12, -1.5]["sent"] == 72


def test_a_search_finds_an_ebn0_that_gives_the_target_and_resumes(tinsic, small, tmp_path):
    out = tmp_path / "results.csv"
    words = ("sweep", *small, *HERE, "--users", 12, "--precision", 0.2, "--json")
    (found,) = tinsic(*words, "--target-pupe", 0.25, "--out", out).json
    (check,) = tinsic(*words, "--ebn0", found["ebn0_db"], "--seed", 1).json
    assert check["pupe"] == pytest.approx(0.25, abs=0.08)

    whole = out.read_text()
    out.write_text(whole[: len(whole) // 2])
    assert tinsic(*words, "--target-pupe", 0.25, "--out", out).json == [found]
    assert sorted(out.read_text().splitlines()) == sorted(whole.splitlines())


def test_a_label_is_not_a_formula_and_still_plots(tinsic, small, tmp_path):
    out = tmp_path / "results.csv"
    points = ("--per-slot", "1:2", "--ebn0", 9, "--frames", 2)
    assert tinsic("sweep", *small, *HERE, *points, "--label", r"=$\x$;@A1", "--out", out).code == 0
    assert set(pd.read_csv(out).label) == {r"'=$\x$ @A1"}
    assert tinsic("plot", out).code == 0


def test_mixed_rows_plot_for_any_load_that_they_cover(tinsic, small, tmp_path):
    out = tmp_path / "results.csv"
    points = ("--users", 4, "--ebn0", "0,20", "--frames", 4, "--mix")
    assert len(tinsic("sweep", *small, *HERE, *points, "--out", out, "--json").json) == 2
    assert tinsic("plot", out, "--mix", "1:4", "--target-pupe", 0.2).code == 0
    assert "--mix" in tinsic("plot", out, "--mix", 40, "--force").refusal


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--ebn0 9", "--users"),
        ("--users 5", "--ebn0"),
        ("--users 5,-1 --ebn0 9", "at least 1"),
        ("--users 5 --ebn0 nan", "--ebn0"),
        ("--users 5 --ebn0 9,1000", "ebn0_db"),
        ("--users 5 --ebn0 9:8", "rising"),
        ("--users 5 --ebn0 9 --precision 5", "--precision"),
        ("--users 1:10000 --ebn0 0:50:0.01", "limit"),
        ("--per-slot 5 --ebn0 9 --mix", "--mix"),
        ("--users 5 --ebn0 9 --set source.users=3", "source.users"),
        ("--users 5 --ebn0 9 --set decoder.list_size=7", "power of two"),
        ("--users 5 --ebn0 9 --workers 1 --scheduler tcp://127.0.0.1:1", "--workers"),
    ],
)
def test_sweep_refuses_bad_input_before_it_writes(tinsic, tmp_path, words, cause):
    assert cause in tinsic("sweep", *words.split(), "--out", tmp_path / "results.csv").refusal
    assert not list(tmp_path.iterdir())


def test_a_range_gives_the_floats_that_typing_would():
    assert parse_numbers("-0.2:0.3:0.1,0.3", "--ebn0") == [-0.2, -0.1, 0.0, 0.1, 0.2, 0.3]


@pytest.mark.parametrize(
    ("name", "start", "words"),
    [
        ("a.png", b"\x89PNG", ""),
        ("a.PDF", b"%PDF", "--against users"),
        ("a.svg", b"<?xml", "--target-pupe 0.2 --mix 1"),
    ],
)
def test_plot_writes_each_format(tinsic, tmp_path, name, start, words):
    lines = SAMPLE.read_text().splitlines(keepends=True)
    kept = lines if "--mix" in words else [line for line in lines if ",58,1," not in line]
    (tmp_path / "results.csv").write_text("".join(kept))
    outcome = tinsic("plot", tmp_path / "results.csv", "--out", tmp_path / name, *words.split())
    assert outcome.code == 0, outcome.err
    assert (tmp_path / name).read_bytes().startswith(start)


def test_a_spreadsheets_file_gives_the_same_picture(tinsic, tmp_path):
    shutil.copy(SAMPLE, tmp_path / "ours.csv")
    (tmp_path / "theirs.csv").write_bytes(SAVED_AS["semicolons"])
    for name in ("ours.csv", "theirs.csv"):
        assert tinsic("plot", tmp_path / name, "--no-bounds").code == 0
    assert (tmp_path / "ours.png").read_bytes() == (tmp_path / "theirs.png").read_bytes()
    assert "--force" in tinsic("plot", tmp_path / "ours.csv").refusal


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--out a.gif", ".svg"),
        ("--out a.png missing.csv", "missing.csv"),
        ("--out a.png --target-pupe 0.001", "no curve crosses"),
        ("--out a.png --curve andrejev", "andreev"),
        ("--out a.png --curve andreev --against ebn0", "--against"),
        ("--out a.png --math --title $\\nosuch$", "cannot typeset"),
        ("--out a.png --label a --label b", "--label"),
        ("--out a.png --size 900,4", "--size"),
        ("--out a.png --xlim 5,1", "--xlim"),
        ("--out a.png --export a.xls", ".tex"),
    ],
)
def test_plot_refuses_what_it_cannot_draw(tinsic, tmp_path, monkeypatch, words, cause):
    monkeypatch.chdir(tmp_path)
    assert cause in tinsic("plot", SAMPLE, *words.split()).refusal
    assert not list(tmp_path.iterdir())


def test_bounds_prints_a_list_with_null_for_no_bound(tinsic):
    light, heavy = tinsic("bounds", "--users", "100,600", "--json").json
    assert (light["users"], heavy["users"], heavy["achievability_db"]) == (100, 600, None)
    assert light["achievability_db"] == pytest.approx(9.28, abs=0.05)
    assert light["converse_db"] == pytest.approx(7.49, abs=0.05)


def test_bounds_follows_its_options(tinsic, small):
    def need(*words):
        return tinsic("bounds", "--users", 20, "--json", *words).json[0]["achievability_db"]

    assert need("--waveform", "paper") == need()
    assert max(need("--slot-symbols", "best"), need("--form", "first-failure")) < need()
    assert need("--form", "fbl") == need("--form", "fbl", "--max-users", 4)
    assert need() < need("--form", "projected")
    assert need() < min(need("--max-users", 2), need("--target-pupe", 0.05), need(*small))


@pytest.mark.parametrize(
    "words", ["--users 0", "--users 1.5", "--slot-symbols long", "--slot-symbols 2", "--form x"]
)
def test_bounds_refuses_bad_input(tinsic, words):
    assert tinsic("bounds", *words.split()).refusal
