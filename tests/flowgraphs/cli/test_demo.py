import re
import shlex

import numpy as np
import pytest

from flowgraphs.demo.town import SENSORS, readings
from tinsic_dsp import pack_bytes, unpack_bytes


def test_every_reading_fits_a_payload_and_names_its_sensor():
    for seed in range(20):
        lines = readings(SENSORS, np.random.default_rng(seed))
        assert unpack_bytes(pack_bytes(lines)) == [line.encode() for line in lines]
        assert len({line.split()[0] for line in lines}) == SENSORS


def test_it_overwrites_nothing(tinsic, tmp_path):
    (tmp_path / "town.png").write_text("mine")
    assert "add --force" in tinsic("demo", tmp_path).refusal
    assert "cannot make the folder" in tinsic("demo", tmp_path / "town.png").refusal
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.slow
def test_it_takes_one_screen_and_its_three_commands_work(tinsic, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tinsic-demo").mkdir()
    run = tinsic("demo", "--seed", 5)
    lines = run.out.splitlines()
    commands = [shlex.split(line)[1:] for line in lines if re.match(r"  \S*tinsic ", line)]
    assert (run.code, len(commands)) == (0, 3)
    assert len(lines) <= 22
    assert max(len(line) for line in lines if "tinsic " not in line) <= 80
    assert int(re.search(r"read ([\d,]+) of the 1,200", run.out)[1].replace(",", "")) > 1170
    assert (tmp_path / "tinsic-demo-2" / "town.png").stat().st_size > 50_000

    watched, *others = (tinsic(*(x.replace("8080", "0") for x in words)) for words in commands)
    assert [outcome.code for outcome in (watched, *others)] == [0, 0, 0]
    shown = re.findall(r"ms  (\w+ \S+)", run.out)
    assert len(shown) == 12
    assert all(text in watched.out for text in shown)
