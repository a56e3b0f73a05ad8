"""What a release promises, as data. `python -m tests.release.snapshot` records this version's."""

import importlib
import inspect
import json
import shutil
import tempfile
from importlib.metadata import version
from pathlib import Path

import numpy as np
import typer

from blocks import Block
from docs.tools.public import public_modules
from flowgraphs.cli import main as cli
from flowgraphs.receive import receive
from tests.commands import ROOT
from tinsic_dsp import Waveform
from tinsic_dsp.iq import open_recording
from tinsic_dsp.waveforms.files import preset_names

RELEASES = ROOT / "tests" / "data" / "releases"
RECORDINGS = ROOT / "tests" / "data" / "recordings"
IMPAIRED = (
    "--sample-rate 250k --delay 700.3 --carrier-offset 900 --clock-offset 20 --dc-offset 1-2j"
)
TRANSMISSIONS = [
    *(f"--waveform {name}" for name in preset_names()),
    "--antennas 2 --block channel=rician",
    "--clean",
    IMPAIRED,
]
REFERENCE_RECORDINGS = {
    "light.sigmf-meta": None,
    "heavy.sigmf-meta": None,
    "rtl_868.3M_250k.cu8": 100e3,
    "SDRSharp_20260101_120000Z_868300000Hz_IQ.wav": 100e3,
}


def arguments_of(value):
    """`name`, `name=default` or `*name=default` for each argument; None if it is not callable."""
    if inspect.isclass(value) and issubclass(value, Block):
        return [
            _argument(name, getattr(given, "kw_only", False), given.required, given.default)
            for name, given in value.parameters.items()
        ]
    try:
        parameters = inspect.signature(value).parameters.values()
    except (TypeError, ValueError):
        return None
    return [
        _argument(given.name, given.kind == given.KEYWORD_ONLY, _needed(given), given.default)
        for given in parameters
    ]


def _needed(given):
    return given.default is given.empty and given.kind not in (
        given.VAR_POSITIONAL,
        given.VAR_KEYWORD,
    )


def _argument(name, by_keyword, required, default):
    shown = repr(default) if isinstance(default, int | float | str | None) else "..."
    return "*" * by_keyword + name + ("" if required else f"={shown}")


def public_names():
    """The arguments of every public name, by `module:name` or `module:Class.member`."""
    names = {}
    for module in map(importlib.import_module, public_modules()):
        own = [
            name
            for name, value in vars(module).items()
            if getattr(value, "__module__", None) == module.__name__ and name[0] != "_"
        ]
        for name in getattr(module, "__all__", own):
            value = getattr(module, name)
            names[f"{module.__name__}:{name}"] = arguments_of(value)
            for member in vars(value) if inspect.isclass(value) else ():
                if member[0] != "_" and member not in getattr(value, "parameters", ()):
                    method = getattr(value, member)
                    arguments = arguments_of(method) if inspect.isroutine(method) else None
                    names[f"{module.__name__}:{name}.{member}"] = arguments
    return names


def flags_of(command):
    """Each flag of a command, and whether it takes a value."""
    app = typer.Typer(add_completion=False)
    app.command()(cli._load(command))
    return {
        flag: not option.is_flag
        for option in typer.main.get_command(app).params
        for flag in option.opts
        if flag.startswith("--")
    }


def transmitted(options):
    """The length of a seeded recording, and the parts of a few samples from all over it."""
    with tempfile.TemporaryDirectory() as folder:
        stem = str(Path(folder, "air"))
        traffic = "--users 150 --frames 2 --seed 11 --json"
        assert cli.main(["transmit", stem, *f"{traffic} {options}".split()]) == 0
        samples = open_recording(f"{stem}.sigmf-meta").read().ravel()
    chosen = samples[np.linspace(0, len(samples) - 1, 24).astype(int)]
    return [len(samples), *chosen.view(np.float32).astype(float).round(5).tolist()]


def received(name):
    """The frame, slot and first payload digits of each message in a reference recording."""
    waveform = Waveform.load(RECORDINGS / "nr.toml")
    messages = receive(RECORDINGS / name, waveform, REFERENCE_RECORDINGS[name])
    return " ".join(sorted(f"{m.frame}:{m.slot}:{m.payload[:4]}" for m in messages))


def record(folder):
    shutil.copytree(
        ROOT / "examples",
        folder / "examples",
        ignore=shutil.ignore_patterns("*.grc", "__pycache__"),
        dirs_exist_ok=True,
    )
    tables = {
        "names": public_names(),
        "commands": {command: flags_of(command) for command in cli.COMMANDS},
        "samples": {options: transmitted(options) for options in TRANSMISSIONS},
        "messages": {name: received(name) for name in REFERENCE_RECORDINGS},
    }
    for name, table in tables.items():
        rows = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in table.items())
        (folder / f"{name}.json").write_text(f"{{\n{rows}\n}}\n", encoding="utf-8")
    small = "construct --method gaussian --slot-symbols 64 --payload-bits 12 --frame-symbols 200"
    with tempfile.TemporaryDirectory() as scratch:
        waveform = f"{scratch}/small.toml"
        assert cli.main([*small.split(), "--crc", "crc11", "--out", waveform]) == 0
        roles = ("scheduler", "channel", "estimator", "decoder", "canceller")
        taps = [f"--tap={role}={folder / role}.tap" for role in roles]
        traffic = ["--users", "5", "--ebn0", "30", "--frames", "1", "--force"]
        assert cli.main(["simulate", "--waveform", waveform, *traffic, *taps]) == 0


if __name__ == "__main__":
    record(RELEASES / version("tinsic-dsp"))
