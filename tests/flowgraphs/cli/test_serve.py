import subprocess
from contextlib import contextmanager

import pytest

from tests.commands import TINSIC

SIMULATE = ("simulate", "--users", 40, "--frames", 3, "--json")

FAULTY = """
import os, signal
from dataclasses import replace
from blocks import EmCsiEstimator, RayleighMac

class Raises(EmCsiEstimator):
    def work(self, slots):
        return {}["my mistake"]

class Dies(EmCsiEstimator):
    def work(self, slots):
        os.kill(os.getpid(), signal.SIGKILL)

class Crops(RayleighMac):
    def work(self, bursts):
        slots = super().work(bursts)
        return replace(slots, samples=slots.samples[:, :, :100])
"""


@contextmanager
def serving(*words):
    command = [*TINSIC, "serve", *map(str, words), "--bind", "tcp://127.0.0.1:*"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process, process.stderr.readline().split()[-1]
        finally:
            process.kill()


@pytest.fixture
def faulty(tmp_path):
    (path := tmp_path / "faulty.py").write_text(FAULTY)
    return path


def test_a_served_decoder_changes_no_result(tinsic, tmp_path):
    keys, setting = ("--keys", tmp_path / "keys"), ("--set", "decoder.list_size=8")
    assert "block.key_secret" in tinsic("keygen", tmp_path / "keys").out
    with serving("decoder", *keys, *setting) as (server, address):
        apart = tinsic(*SIMULATE, *keys, *setting, "--remote", f"decoder={address}").json
        assert server.wait(60) == 0
    together = tinsic(*SIMULATE, *setting).json
    assert (apart["sent"], apart["missed"]) == (120, together["missed"])


@pytest.mark.slow
def test_a_block_is_served_by_name_and_another_waveform_is_refused(tinsic, recordings):
    words = ("SicCanceller", "--set", "max_users=14", "--waveform", recordings / "nr.toml")
    with serving(*words) as (server, address):
        assert "another waveform" in tinsic(*SIMULATE, "--remote", f"canceller={address}").refusal
        assert server.wait(60) == 1


@pytest.mark.slow
def test_a_served_block_that_dies_ends_the_command(tinsic, faulty):
    with serving(f"{faulty}:Dies") as (_, address):
        outcome = tinsic(*SIMULATE, "--remote", f"estimator={address}")
    assert outcome.code == 1
    assert f"block EmCsiEstimator at {address} failed: the connection was lost" in outcome.err


@pytest.mark.parametrize(
    "runner", ["inline", "threads", pytest.param("processes", marks=pytest.mark.slow)]
)
@pytest.mark.parametrize(
    ("role", "name", "detail"),
    [("estimator", "Raises", 'return {}["my mistake"]'), ("channel", "Crops", "slot_symbols=512")],
)
def test_a_users_mistake_ends_the_command_with_its_name(tinsic, faulty, runner, role, name, detail):
    outcome = tinsic(*SIMULATE, "--runner", runner, "--block", f"{role}={faulty}:{name}")
    assert outcome.code == 1
    assert f"error: block {name} failed" in outcome.err
    assert detail in outcome.err


@pytest.mark.slow
def test_a_killed_worker_ends_the_command(tinsic, faulty):
    outcome = tinsic(*SIMULATE, "--runner", "processes", "--block", f"estimator={faulty}:Dies")
    assert outcome.code == 1
    assert "block Dies failed: its process was killed by SIGKILL" in outcome.err


def test_keys_are_not_overwritten_unless_forced(tinsic, tmp_path):
    assert tinsic("keygen", tmp_path).code == 0
    first = (tmp_path / "block.key").read_text()
    assert "--force" in tinsic("keygen", tmp_path).refusal
    assert (tmp_path / "block.key").read_text() == first
    assert tinsic("keygen", tmp_path, "--force").code == 0
    assert (tmp_path / "block.key").read_text() != first


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["nobody"], "there is no block called 'nobody'"),
        (["decoder", "--bind", "5600"], "write tcp://HOST:PORT"),
        (["SicCanceller", "--set", "users=1"], "has no parameter 'users'"),
    ],
)
def test_serve_refuses_bad_input(tinsic, words, message):
    assert message in tinsic("serve", *words).refusal
