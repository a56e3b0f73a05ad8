"""Programs written against a release, and files stored with it, keep working."""

import importlib
import json
import runpy
import sys
from functools import reduce

import pytest

from tests.release import snapshot

RELEASES = sorted(snapshot.RELEASES.iterdir())


def pinned(table):
    return [
        pytest.param(key, value, id=f"{release.name} {key}")
        for release in RELEASES
        for key, value in json.loads((release / f"{table}.json").read_text("utf-8")).items()
    ]


def still_callable(old, new):
    """Whether every call that the `old` arguments allowed means the same with the `new`."""

    def name(argument):
        return argument.lstrip("*").partition("=")[0]

    by_position = [name(argument) for argument in old if argument[0] != "*"]
    now = {name(argument): argument.lstrip("*") for argument in new}
    return (
        [name(argument) for argument in new if argument[0] != "*"][: len(by_position)]
        == by_position
        and all(name(argument) in now for argument in old)
        and all(now[name(argument)] == argument.lstrip("*") for argument in old if "=" in argument)
        and all("=" in now[added] for added in now.keys() - set(map(name, old)))
    )


@pytest.mark.parametrize(
    ("new", "allowed"),
    [
        (["a", "b=1", "*c=2"], True),
        (["a", "c=2", "b=1"], False),
        (["a", "b=3"], False),
        (["a", "b=1", "*c"], False),
        (["a"], False),
    ],
)
def test_only_added_options_count_as_compatible(new, allowed):
    assert still_callable(["a", "b=1"], new) == allowed


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_every_public_name_takes_its_old_arguments(release):
    broken = {}
    for key, old in json.loads((release / "names.json").read_text("utf-8")).items():
        module, path = key.split(":")
        value = reduce(getattr, path.split("."), importlib.import_module(module))
        if old is not None and not still_callable(old, snapshot.arguments_of(value)):
            broken[key] = old, snapshot.arguments_of(value)
    assert not broken


@pytest.mark.parametrize(("command", "flags"), pinned("commands"))
def test_every_command_keeps_its_flags(command, flags):
    assert flags.items() <= snapshot.flags_of(command).items()


@pytest.mark.parametrize(("options", "samples"), pinned("samples"))
def test_a_seed_transmits_the_same_samples(options, samples):
    assert snapshot.transmitted(options) == pytest.approx(samples, abs=1e-3)


@pytest.mark.parametrize(("name", "messages"), pinned("messages"))
def test_a_reference_recording_gives_the_same_messages(name, messages):
    # A borderline message may depend on how the CPU rounds.
    assert len(set(messages.split()) ^ set(snapshot.received(name).split())) <= 3


@pytest.mark.parametrize("role", ["scheduler", "channel", "estimator", "decoder", "canceller"])
@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_a_tap_can_be_replayed(tinsic, release, role):
    assert tinsic("replay", release / f"{role}.tap", "--json").json_lines


@pytest.mark.slow
@pytest.mark.parametrize(
    "script",
    sorted(snapshot.RELEASES.glob("*/examples/*.py")),
    ids=lambda path: f"{path.parts[-3]} {path.name}",
)
def test_an_example_still_runs(script, recordings, monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)
    recording = [recordings / "light.sigmf-meta", "--waveform", recordings / "nr.toml"]
    arguments = recording if script.name == "decode_file.py" else []
    monkeypatch.setattr(sys, "argv", [script.name, *map(str, arguments)])
    runpy.run_path(str(script), run_name="__main__")
    assert set(capsys.readouterr().out) & set("0123456789+")  # numbers, or a burst's signs
