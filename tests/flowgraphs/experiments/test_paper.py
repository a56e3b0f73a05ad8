import pandas as pd
import pytest

from flowgraphs import Setup, sweep
from flowgraphs.experiments.paper import published
from flowgraphs.experiments.paper.studies import STUDIES
from tests.commands import ROOT
from tinsic_dsp import Waveform

FIGURES = ROOT / "docs" / "figures"


def meets_the_authors_curve(ours, widest_db):
    """Each interval is narrow, and reaches to within 0.3 dB of their value from both sides."""
    theirs = ours.users.map(published.ONE_ANTENNA)
    return (
        (ours.high_db - ours.low_db < widest_db)
        & (ours.low_db < theirs + 0.3)
        & (ours.high_db > theirs - 0.3)
    ).all()


@pytest.mark.parametrize(
    ("low_db", "high_db", "meets"),
    [(10.0, 10.4, True), (8.0, 12.0, False), (10.6, 11.0, False), (9.4, 9.8, False)],
)
def test_a_wide_or_a_distant_interval_does_not_meet_the_curve(low_db, high_db, meets):
    ours = pd.DataFrame({"users": [300], "low_db": low_db, "high_db": high_db})
    assert meets_the_authors_curve(ours, 0.5) == meets


def test_the_manuals_figure_3_has_the_papers_ten_curves():
    curves = pd.read_csv(FIGURES / "figure3.csv").query("not curve.str.startswith('Andreev')")
    assert curves.curve.nunique() == 10
    assert meets_the_authors_curve(
        curves[curves.curve.str.contains("polar")].query("users < 640"), 0.5
    )


@pytest.mark.slow
def test_the_receiver_meets_the_authors_curve():
    setup = Setup(Waveform.load("paper"), settings={"canceller": {"max_users": 14}})
    table = sweep(setup, [100, 400], 10.5, target_pupe=0.1, precision=0.05, seed=31, workers=0)
    assert meets_the_authors_curve(pd.DataFrame(table), 0.6)


@pytest.mark.slow
def test_the_quick_setting_writes_every_figure(tinsic, tmp_path):
    assert tinsic("figures", "quick", tmp_path).code == 0
    assert {path.stem for path in tmp_path.glob("*.csv")} == set(STUDIES)
    assert len(list(tmp_path.glob("*.png"))) == 6

    drawn = pd.read_csv(tmp_path / "figure3.csv").dropna(subset="ebn0_db").query("ebn0_db < 40")
    assert set(drawn.curve) == set(pd.read_csv(FIGURES / "figure3.csv").curve)

    alarms = pd.read_csv(tmp_path / "crc_study.csv").query("check == 'CRC alone'").false_alarms
    assert alarms.iloc[0] > 5 * alarms.iloc[-1]
