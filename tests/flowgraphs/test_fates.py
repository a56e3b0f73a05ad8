from collections import Counter

import numpy as np
import pandas as pd
import pytest

from flowgraphs import Scenario, Setup, user_fates
from flowgraphs.simulate import simulate
from tinsic_dsp import Waveform
from tinsic_dsp.fates import Passes, frame_fates
from tinsic_dsp.frames import Bursts, Decoded, Fading

PAPER = Waveform.load("paper")


def test_each_cause_is_named_and_the_sinr_counts_only_users_not_yet_cancelled():
    powers = np.array([8, 2, 0.01, 50, 40, 400, 5, 5, 3, 3])
    slot = np.array([0, 0, 0, 1, 1, 1, 2, 3, 4, 5])
    payloads = np.eye(10, 100, dtype=np.uint8)[[0, 1, 2, 3, 4, 5, 6, 7, 8, 8]]
    sent = Bursts(0, PAPER.layout, payloads, slot, np.ones((10, 512)))
    heard = [0, 1, 8]
    zeros = np.zeros(3, int)
    decoded = Decoded(0, slot[heard], payloads[heard], zeros, np.ones((3, 1, 1)), np.zeros(3))
    passes = Passes(2, payloads[[0, 7, 8, 1]], np.array([1, 1, 1, 2]))
    rows = pd.DataFrame(frame_fates(sent, decoded, Fading(np.sqrt(powers)[:, None, None]), passes))
    assert rows.fate.tolist() == [
        *("decoded", "decoded", "deep fade"),
        *("missed by the receiver", "interference", "interference"),
        *("missed by the receiver", "dropped after decoding", "same payload", "same payload"),
    ]
    assert rows["pass"].tolist()[:2] == [1, 2]
    sinr = 10 ** (rows.sinr_db[:4] / 10)
    assert sinr.tolist() == pytest.approx([8 / 3.01, 2 / 1.01, 0.01, 400 / 91], 1e-5)


@pytest.mark.parametrize(
    "runner", ["inline", "threads", pytest.param("processes", marks=pytest.mark.slow)]
)
def test_fates_agree_with_the_score_and_later_passes_find_weaker_users(runner):
    setup, scenario = Setup(PAPER), Scenario(300, 10.2, frames=2)
    fates = pd.DataFrame(user_fates(setup, scenario, runner, workers=1))
    counts = Counter(fates.fate)
    assert 600 - counts["decoded"] == simulate(setup, scenario, "inline").missed
    assert counts["deep fade"] > 0.7 * (600 - counts["decoded"])
    assert fates.groupby("pass").gain_db.mean().iloc[:5].is_monotonic_decreasing


def test_the_command_writes_a_table_and_a_picture(tinsic, tmp_path):
    table, picture = tmp_path / "fates.csv", tmp_path / "fates.png"
    words = ("simulate", "--users", 20, "--frames", 1, "--json")
    result = tinsic(*words, "--fates", table, "--fates", picture, "--fates", "-").json
    assert pd.read_csv(table).fate.tolist() == [row["fate"] for row in result["fates"]]
    assert picture.read_bytes().startswith(b"\x89PNG")
    assert "--force" in tinsic(*words, "--fates", table).refusal
    assert ".csv" in tinsic(*words, "--fates", tmp_path / "fates.xls").refusal
