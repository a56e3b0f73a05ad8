import sys

import pytest

from tests.commands import ROOT, run_program

SMALL = ("simulate", "--users", 60, "--frames", 3, "--seed", 5)

OWN_BLOCKS = """
from blocks import Block, EmCsiEstimator, RayleighMac

class Quiet(RayleighMac):
    loss_db: float = 0.0
    def draw_gains(self, rng, shape):
        return super().draw_gains(rng, shape) * 10 ** (-self.loss_db / 20)

class Needy(RayleighMac):
    depth: int

class Failing(EmCsiEstimator):
    def work(self, slots):
        return 1 / 0

class Unbuildable(EmCsiEstimator):
    def __post_init__(self):
        raise KeyError("table")

def own_pipe(slots):
    raise BrokenPipeError("the instrument went away")

def fixed_channel(bursts):
    return RayleighMac().work(bursts)

def wrong_type(slots):
    return slots.samples
"""


@pytest.fixture(autouse=True)
def _own_files(tmp_path, monkeypatch):
    (tmp_path / "blocks.py").write_text(OWN_BLOCKS)
    (tmp_path / "broken.py").write_text("import no_such_package\n")
    (tmp_path / "bad.toml").write_text("slots = [\n")
    (tmp_path / "taken.tap").write_text("precious")
    monkeypatch.chdir(tmp_path)


def test_json_holds_the_counts_and_the_table_shows_them(tinsic):
    result = tinsic(*SMALL, "--json").json
    low, high = result["pupe_interval"]
    assert result["sent"] == 180
    assert low < result["pupe"] == result["missed"] / 180 < high
    assert ["missed", str(result["missed"])] in map(str.split, tinsic(*SMALL).out.splitlines())


def test_the_seed_decides_the_draws(tinsic):
    missed = {tinsic(*SMALL, "--seed", seed, "--json").json["missed"] for seed in range(4)}
    assert len(missed) > 1


def test_the_runners_give_identical_messages_with_a_users_block(tinsic):
    heard = []
    for runner in ("inline", "threads", "processes"):
        own = ("--block", "channel=blocks.py:Quiet", "--set", "channel.loss_db=1")
        assert tinsic(*SMALL, *own, "--runner", runner, "--tap", f"decoder={runner}.tap").code == 0
        outputs = tinsic("replay", f"{runner}.tap", "--json").json_lines
        heard.append({x["frame"]: x["payloads"] for x in outputs if x["type"] == "Decoded"})
    assert heard[0] == heard[1] == heard[2]
    assert sum(map(len, heard[0].values())) > 140


@pytest.mark.parametrize(
    "setting", ["decoder.list_size=1", "estimator.hypotheses=1", "canceller.max_users=2"]
)
def test_a_weaker_setting_costs_messages(tinsic, setting):
    crowded = ("simulate", "--users", 300, "--frames", 2, "--json")
    assert tinsic(*crowded, "--set", setting).json["missed"] > tinsic(*crowded).json["missed"]


def test_the_result_states_what_a_setting_overrode(tinsic):
    result = tinsic(*SMALL, "--set", "source.users=7", "--json").json
    assert (result["users"], result["sent"]) == (7, 21)


def test_an_option_that_a_users_block_ignores_gets_a_warning(tinsic):
    own = (*SMALL, "--block", "channel=blocks.py:fixed_channel")
    assert "no parameter antennas" in tinsic(*own, "--antennas", 4).err
    assert "no parameter" not in tinsic(*own).err


def test_no_users_give_no_errors(tinsic):
    result = tinsic("simulate", "--users", 0, "--frames", 2, "--json").json
    assert (result["sent"], result["false_alarms"], result["pupe"]) == (0, 0, 0)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ("--waveform missing.toml", "missing.toml"),
        ("--waveform bad.toml", "bad.toml"),
        ("--payloads missing.txt", "missing.txt"),
        ("--users -1", "--users"),
        ("--frames 0", "--frames"),
        ("--seed -1", "--seed"),
        ("--antennas 129", "--antennas"),
        ("--ebn0 nan", "--ebn0"),
        ("--workers 0", "--workers"),
        ("--runner fast", "--runner"),
        ("--usres 3", "--users"),
        ("--set decodr.list_size=8", "did you mean decoder"),
        ("--set decoder.list=8", "did you mean list_size"),
        ("--set decoder.list_size=3", "power of two"),
        ("--set decoder.list_size=many", "must be int"),
        ("--set decoder.list_size", "ROLE.PARAMETER=VALUE"),
        ("--set filter.rolloff=0.2", "this command has no role"),
        ("--block estimator", "ROLE=NAME"),
        ("--block estimator=geni", "did you mean genie"),
        ("--block estimator=missing.py:Mine", "missing.py"),
        ("--block estimator=broken.py:Mine", "no_such_package"),
        ("--block estimator=blocks.py:Mine", "it defines Quiet"),
        ("--block estimator=blocks.py:Quiet", "cannot be the estimator"),
        ("--block channel=blocks.py:Needy", "--set channel.depth=VALUE"),
        ("--tap channel", "ROLE=FILE"),
        ("--tap nobody=new.tap", "no block 'nobody'"),
        ("--tap channel=taken.tap", "--force"),
        ("--tap channel=nowhere/new.tap", "no folder"),
        ("--remote decoder", "ROLE=ADDRESS"),
    ],
)
def test_bad_input_gets_one_message(tinsic, tmp_path, options, complaint):
    result = tinsic("simulate", *options.split())
    assert complaint in result.refusal
    assert not result.out
    assert (tmp_path / "taken.tap").read_text() == "precious"


@pytest.mark.parametrize(
    ("name", "detail"),
    [
        ("Failing", "return 1 / 0"),
        ("Unbuildable", "KeyError"),
        ("wrong_type", "Hypotheses"),
        ("own_pipe", "went away"),
    ],
)
def test_a_users_failing_block_is_named(tinsic, name, detail):
    result = tinsic(*SMALL, "--block", f"estimator=blocks.py:{name}")
    assert result.code == 1
    assert name in result.err
    assert detail in result.err


def test_stats_go_to_standard_error(tinsic):
    result = tinsic(*SMALL, "--json", "--stats")
    assert result.json["frames"] == 3
    assert all(word in result.err for word in ("PolarSclDecoder", "frames", "busy", "queue"))


def test_drawing_runs_nothing(tinsic, tmp_path):
    result = tinsic(*SMALL, "--draw", "--tap", "channel=new.tap")
    assert "Slots back to EmCsiEstimator" in result.out
    assert not (tmp_path / "new.tap").exists()
    assert tinsic(*SMALL, "--draw-as", "dot").out.startswith("digraph")


@pytest.mark.slow
def test_the_script_gives_the_commands_result_from_any_folder(tinsic):
    options = (*SMALL[1:], "--block", "channel=blocks.py:Quiet", "--json")
    script = run_program(sys.executable, ROOT / "flowgraphs" / "simulate.py", *options)
    assert script.json == tinsic("simulate", *options).json


def test_a_block_in_the_wrong_role_gets_one_message(tinsic):
    outcome = tinsic("simulate", "--ebn0", 12, "--block", "channel=PolarSclDecoder")
    assert outcome.err == f"error: {outcome.refusal}\n"
    assert "cannot be the channel" in outcome.refusal
