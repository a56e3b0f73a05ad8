import pytest

from blocks.registry.catalog import find_block
from blocks.testing import check_block
from flowgraphs.roles import Setup
from flowgraphs.scenario import Scenario
from flowgraphs.simulate import simulate
from tests.air import PAPER
from tests.mimo import MIMO, SMALL
from tinsic_dsp import InputError

BLOCKS = MIMO.modulation.blocks


@pytest.mark.parametrize("antennas", [1, 8])
@pytest.mark.parametrize("role", BLOCKS)
def test_a_block_keeps_its_contract(role, antennas):
    assert check_block(find_block(BLOCKS[role], role)(SMALL), antennas=antennas)


@pytest.mark.parametrize("role", BLOCKS)
def test_a_waveform_without_chosen_pilots_is_refused(role):
    with pytest.raises(InputError, match="needs pilots that the payload chooses"):
        find_block(BLOCKS[role], role)(PAPER)


def test_a_decoder_that_ignores_the_pilots_is_refused():
    with pytest.raises(InputError, match="default block"):
        simulate(Setup(SMALL, {"decoder": "scl"}), Scenario(4, 10, 1, 0, 8), "inline")


@pytest.mark.parametrize("swap", [{"estimator": "genie"}, {"canceller": "genie"}], ids=str)
def test_the_genies_work(swap):
    score = simulate(Setup(SMALL, swap), Scenario(30, 4, 2, 0, 16), "inline")
    assert (score.missed, score.false_alarms) == (0, 0)


@pytest.mark.slow
def test_the_hypotheses_cross_between_processes():
    score = simulate(Setup(SMALL), Scenario(30, 4, 2, 0, 16), "processes")
    assert (score.missed, score.false_alarms) == (0, 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("users", "ebn0_db"), [(100, -12.8), (300, -12.2), (500, -11.6), (800, -9.9), (1000, -8.0)]
)
def test_mimo_meets_its_targets(users, ebn0_db):
    scenario = Scenario(users, ebn0_db, -(-1500 // users), 77, 50)
    score = simulate(Setup(MIMO), scenario, "inline")
    assert score.pupe + score.false_alarm_rate <= 0.05


@pytest.mark.slow
@pytest.mark.parametrize("sample_rate", [100_000, 250_000])
def test_mimo_is_found_in_an_unaligned_recording(tinsic, tmp_path, sample_rate):
    recording, truth = tmp_path / "air.sigmf", tmp_path / "sent.csv"
    load = "--waveform mimo --antennas 50 --users 100 --ebn0 -12 --frames 3 --seed 5"
    radio = f"--symbol-rate 100000 --sample-rate {sample_rate} --delay 4321 --carrier-offset -2345"
    sent = tinsic("transmit", recording, "--truth", truth, *load.split(), *radio.split())
    assert sent.code == 0, sent.err
    lines = tinsic("receive", recording, "--json").json_lines
    text = truth.read_text(encoding="utf-8")
    assert sum(line["payload"] in text for line in lines if "payload" in line) >= 285


@pytest.mark.slow
def test_a_weak_frame_is_found_with_the_most_antennas(tinsic, tmp_path):
    load = "--waveform mimo --antennas 128 --users 30 --ebn0 -13 --frames 2 --seed 8"
    radio = "--delay 1234 --carrier-offset 3100"
    assert tinsic("transmit", tmp_path / "air", *load.split(), *radio.split()).code == 0
    lines = tinsic("receive", tmp_path / "air", "--json").json_lines
    text = (tmp_path / "air.truth.jsonl").read_text(encoding="utf-8")
    assert sum(line["payload"] in text for line in lines) >= 57
