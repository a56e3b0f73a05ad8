import pandas as pd
import pytest

from flowgraphs.experiments.paper import published
from flowgraphs.experiments.paper.studies import STUDIES


@pytest.mark.slow
def test_the_quick_setting_writes_every_figure_and_meets_the_authors_curve(tinsic, tmp_path):
    assert tinsic("figures", "quick", tmp_path).code == 0
    assert {path.stem for path in tmp_path.glob("*.csv")} == set(STUDIES)
    assert len(list(tmp_path.glob("*.png"))) == 5

    ours = pd.read_csv(tmp_path / "ebn0_vs_users.csv").query("curve == 'paper, T = 14'")
    assert len(ours) == 4
    assert (ours.low_db < ours.users.map(published.ONE_ANTENNA) + 0.3).all()

    alarms = pd.read_csv(tmp_path / "crc_study.csv").query("check == 'CRC alone'").false_alarms
    assert alarms.iloc[0] > 5 * alarms.iloc[-1]
