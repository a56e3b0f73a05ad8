"""`sweep` and `plot` as a notebook uses them."""

import threading

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from blocks import RayleighMac
from flowgraphs import Setup, plot, sweep
from flowgraphs.experiments.published import PUBLISHED
from flowgraphs.experiments.running import experiment
from tests.commands import ROOT
from tests.flowgraphs.experiments.small import WAVEFORM
from tests.flowgraphs.experiments.test_results import SAMPLE, SAMPLE_2, TEXT
from tinsic_dsp import InputError

COUNTS = ROOT / "docs" / "figures" / "counts"


def legend(*results, **options):
    axes = plot(*results, axes=Figure().add_subplot(), **options)
    return [text.get_text() for text in axes.get_legend().get_texts()]


def exported(folder, *results, **options):
    legend(*results, export=folder / "points.csv", **options)
    return pd.read_csv(folder / "points.csv")


def test_a_sweep_takes_a_local_block_and_gives_a_table_for_pandas_and_for_plot(tmp_path):
    class Deaf(RayleighMac):
        def draw_gains(self, rng, shape):
            return 0 * super().draw_gains(rng, shape)

    setup = Setup(WAVEFORM, {"channel": Deaf})
    table = sweep(setup, np.array([2, 3]), np.arange(9, 9.25, 0.1), frames=1, workers=0)
    frame = pd.DataFrame(table)
    assert frame.ebn0_db.tolist() == [9.0, 9.1, 9.2] * 2
    assert frame.missed.tolist() == frame.users.tolist()
    assert "pupe_high" in table._repr_html_()
    assert exported(tmp_path, table).low.tolist() == pytest.approx(frame.pupe_low.tolist(), 1e-5)


@pytest.mark.parametrize("mix", [False, True])
def test_sweep_and_plot_give_one_crossing_for_one_file(tmp_path, mix):
    out = tmp_path / "results.csv"
    sweep(WAVEFORM, 3, [4, 6, 8], frames=4, mix=mix, workers=0, out=out)
    table = sweep(WAVEFORM, 3, target_pupe=0.25, frames=12, mix=mix, workers=0, out=out)
    found = [table[0][name] for name in ("ebn0_db", "low_db", "high_db")]
    for source, options in ((table, {}), (out, {"target_pupe": 0.25, "mix": 3 if mix else None})):
        drawn = exported(tmp_path, source, bounds=False, **options)
        assert drawn[["y", "low", "high"]].to_numpy().ravel() == pytest.approx(found, 1e-5)


def test_rows_of_other_code_are_kept_apart_with_a_warning(tmp_path, monkeypatch, caplog):
    out = tmp_path / "results.csv"
    sweep(WAVEFORM, 3, 9, frames=1, workers=0, out=out)
    sweep(WAVEFORM, 3, 9, frames=1, workers=0, out=out)
    assert "changed" not in caplog.text
    monkeypatch.setattr(experiment, "package_version", lambda: "tinsic-dsp 9+abc")
    sweep(WAVEFORM, 3, 9, frames=1, workers=0, out=out)
    assert "changed" in caplog.text
    assert len(pd.read_csv(out)) == len(legend(out, bounds=False)) == 2


def test_a_block_that_cannot_travel_is_refused_by_name():
    lock = threading.Lock()

    class Locked(RayleighMac):
        def start(self):
            lock.locked()

    with pytest.raises(InputError, match=r"lock.*`workers`"):
        sweep(Setup(WAVEFORM, {"channel": Locked}), 3, 9, workers=1)


@pytest.mark.parametrize(
    "arguments",
    [{"users": range(1, 10**12)}, {"users": "5"}, {"ebn0": []}, {"seed": -1}, {"frames": 0}],
)
def test_a_sweep_refuses_bad_arguments(arguments):
    with pytest.raises(InputError, match=f"`{next(iter(arguments))}`"):
        sweep(WAVEFORM, **{"users": 5, "ebn0": 9} | arguments)


@pytest.mark.parametrize(
    ("changes", "is_bounded"),
    [
        ({"settings": {"canceller": {"max_users": 8}}}, True),
        ({"blocks": {"channel": "awgn"}}, False),
        ({"blocks": {"source": "poisson"}}, False),
        ({"settings": {"channel": {"noise": 0.5}}}, False),
    ],
)
def test_only_bounds_that_hold_are_drawn(changes, is_bounded, caplog):
    table = sweep(Setup(WAVEFORM, **changes), 2, [9, 12], frames=1, workers=0, label="paper")
    assert any("Achievability" in text for text in legend(table)) == is_bounded
    assert ("no bounds" in caplog.text) != is_bounded
    assert any("Achievability" in text for text in legend(table, bounds=True))


@pytest.mark.parametrize(
    ("label", "is_bounded"),
    [("paper decoder.list_size=8", True), ("paper channel=AwgnMac", False), ("mine", False)],
)
def test_a_file_of_format_1_has_bounds_if_its_label_shows_its_channel(tmp_path, label, is_bounded):
    (path := tmp_path / "old.csv").write_text(TEXT.replace("paper", label))
    assert any("Achievability" in text for text in legend(path)) == is_bounded


def test_a_hopping_waveform_gets_a_converse_that_it_does_not_pass(tmp_path):
    points = exported(tmp_path, SAMPLE_2, target_pupe=0.1).groupby("curve").y
    assert points.max()["Converse, 2 fades"] < points.min()["hop"] < 7


def test_curves_join_by_name_from_a_file_and_from_lists(tmp_path):
    (file := tmp_path / "theirs.dat").write_text("Ka EBNO\n10 9.5\n20 9.75\n")
    curves = ["andreev", file, ([1, 2], [8, 9]), {5: 7.5}]
    points = exported(tmp_path, curves=curves).groupby("curve", sort=False).y.apply(list)
    assert points.to_dict() == {
        "Andreev, Marshakov, Frolov": list(PUBLISHED["andreev"].ebn0_db.values()),
        "theirs": [9.5, 9.75],
        "added curve": [8, 9, 7.5],
    }


def test_a_published_curve_for_other_conditions_gives_a_warning(caplog):
    legend(SAMPLE, curves="fasura", target_pupe=0.1, bounds=False)
    assert "50 antenna" in caplog.text


def test_a_label_is_text_unless_mathematics_is_asked_for():
    options = {"curves": {1: 2.0}, "labels": "_a, $b$\x1b"}
    assert legend(**options) == ["\u200b_a, \\$b\\$\\x1b"]
    assert legend(**options, math=True) == ["\u200b_a, $b$\\x1b"]


def test_an_export_cannot_replace_the_results(tmp_path):
    (path := tmp_path / "results.csv").write_text(TEXT)
    with pytest.raises(InputError, match="being read"):
        plot(path, export=path)
    assert path.read_text() == TEXT


def test_size_limits_and_a_pgfplots_export(tmp_path):
    files = {"out": tmp_path / "a.svg", "export": tmp_path / "a.tex"}
    look = {"size": (3.5, 3), "xlim": (9, 11), "labels": "50% of $L_2$", "math": True}
    axes = plot(SAMPLE, bounds=False, **files, **look)
    assert (axes.get_xlim(), *axes.figure.get_size_inches()) == ((9, 11), 3.5, 3)
    text = files["export"].read_text()
    assert r"\addlegendentry{50\% of $L_2$, $K_a=100$}" in text
    assert "\n9.75 0.1 " in text


@pytest.mark.slow
@pytest.mark.parametrize("file", sorted(COUNTS.glob("*.csv")), ids=lambda file: file.stem)
def test_the_projects_own_counts_plot(file):
    assert legend(file, bounds=False)
    assert legend(file, against="users", bounds=False)


@pytest.mark.slow
def test_the_projects_counts_give_the_values_in_its_figure(tmp_path):
    drawn = exported(tmp_path, COUNTS / "ebn0_vs_users.csv", target_pupe=0.1, bounds=False)
    shown = pd.read_csv(COUNTS.parent / "ebn0_vs_users.csv").query("curve == 'hop'")
    assert drawn[drawn.curve.str.startswith("hop")].y.tolist() == pytest.approx(
        shown.ebn0_db.tolist(), abs=0.01
    )


def test_row_numbers_are_not_taken_for_x_and_an_export_spares_its_input(tmp_path):
    (path := tmp_path / "mine.csv").write_text("users ebn0\n1 100 9.7\n2 200 9.9\n")
    assert plot(curves=path).lines[0].get_xdata().tolist() == [100, 200]
    with pytest.raises(InputError, match="is being read"):
        plot(curves=f"{path}:users:ebn0", export=path)


def test_curves_alone_get_the_names_of_their_columns_and_not_those_of_pupe(tmp_path):
    (path := tmp_path / "theirs.csv").write_text("Ka,Eb/N0\n10,1\n500,25\n")
    axes = plot(curves=path, axes=Figure().add_subplot())
    assert (axes.get_xlabel(), axes.get_ylabel(), axes.get_yscale()) == ("Ka", "Eb/N0", "linear")
    axes = plot(curves={0: 0.5, 3: 1e-3}, ylabel="FER", axes=Figure().add_subplot())
    assert (axes.get_xlabel(), axes.get_ylabel(), axes.get_yscale()) == ("", "FER", "log")


def test_a_curve_that_is_no_error_rate_gives_a_warning_on_an_axis_of_pupe(caplog):
    legend(SAMPLE, curves={10: 0.1}, bounds=False)
    assert not caplog.text
    legend(SAMPLE, curves={100: 9.5}, bounds=False)
    assert "outside 0 to 1" in caplog.text


@pytest.mark.parametrize("name", ["a.tex", "a.dat"])
def test_a_published_curve_is_credited_in_python_and_in_an_export(tmp_path, capsys, name):
    legend(curves="andreev", export=tmp_path / name)
    assert PUBLISHED["andreev"].credit in capsys.readouterr().err
    assert PUBLISHED["andreev"].credit in (tmp_path / name).read_text()


@pytest.mark.parametrize(
    "arguments", [{"size": 5}, {"size": "54"}, {"xlim": 5}, {"ylim": ("a", "b")}, {"curves": 5}]
)
def test_a_plot_refuses_bad_arguments(arguments):
    with pytest.raises(InputError, match=f"`{next(iter(arguments))}`"):
        plot(**{"curves": {1: 2.0}} | arguments)


def test_a_bound_ends_where_its_samples_run_out(tmp_path):
    table = sweep(WAVEFORM, 1, [20, 55], frames=1, workers=0)
    bound = exported(tmp_path, table).query("curve.str.startswith('Achievability')")
    assert 1e-4 <= bound.y.min() < 2e-4
