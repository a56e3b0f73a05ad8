from collections import Counter

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from flowgraphs import Scenario, Setup, plot_fates, user_fates
from flowgraphs.simulate import simulate
from tinsic_dsp import InputError, Waveform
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


def pulse(times, rolloff=0.35):
    slope = 4 * rolloff * times
    waves = np.sin(np.pi * times * (1 - rolloff)) + slope * np.cos(np.pi * times * (1 + rolloff))
    return waves / (np.pi * times * (1 - slope**2))


@pytest.mark.parametrize(("carrier", "delay"), [(0, 0), (0, 0.5), (0.1, 0), (-0.7, 100.25), (3, 0)])
def test_an_interferer_counts_with_what_passes_the_matched_filter(carrier, delay):
    times = np.arange(-40, 40, 1 / 8) + 0.01
    turned = pulse(times) * np.exp(2j * np.pi * carrier * times)
    leaks = [turned @ pulse(times + symbol + delay % 1) / 8 for symbol in range(-20, 20)]
    interference = 100 * np.sum(np.abs(leaks) ** 2) * (1 - delay / 512)

    payloads, none = np.eye(2, 100, dtype=np.uint8), np.zeros(0, int)
    sent = Bursts(0, PAPER.layout, payloads, np.zeros(2, int), np.ones((2, 512)))
    decoded = Decoded(0, none, payloads[:0], none, np.ones((0, 1, 1)), np.zeros(0))
    gains = np.array([10, 1]).reshape(2, 1, 1)
    fading = Fading(gains, np.array([[[delay, 0, carrier]], [[0, 0, 0]]]), gains[..., None])
    _, weak = frame_fates(sent, decoded, fading, None)
    assert weak["sinr_db"] == pytest.approx(-10 * np.log10(1 + interference), abs=0.02)
    assert (weak["fate"] == "interference") == (carrier != 3)


def test_fates_take_a_presets_name_and_are_drawn_from_pandas():
    fates = pd.DataFrame(user_fates("paper", Scenario(20, 5.0, frames=1), "inline"))
    lost = (fates.fate != "decoded").sum()
    assert f"{lost} of 20" in plot_fates(fates, axes=Figure().add_subplot()).get_title()
    with pytest.raises(InputError, match="user_fates"):
        plot_fates("fates.csv")
