import hashlib
import shlex
import tomllib
from pathlib import Path

import numpy as np
import pytest

from tinsic_dsp import Waveform
from tinsic_dsp.ldpc import LdpcCode
from tinsic_dsp.waveforms import files

# Recordings and results name a preset, so one that is released may never change.
DIGESTS = {
    "paper": "f391b00a402c1b04",
    "hop": "6a15ead356bb49a4",
    "dense": "06244b794512a53c",
    "packed": "45806f08581eefa7",
    "crowd": "b888a6761dc93d24",
    "ldpc": "171f9cf11d74b1c4",
    "sensor": "9f486c13586995ae",
}
POLAR_PRESETS = ("paper", "hop", "dense", "packed", "crowd")


def test_every_preset_is_frozen():
    assert set(files.preset_names()) == {*DIGESTS, "mimo"}  # whose pilots have a test of their own
    for name, frozen in DIGESTS.items():
        waveform = Waveform.load(name)
        content = waveform.to_toml().encode() + waveform.interleaver.astype("<i2").tobytes()
        assert hashlib.sha256(content).hexdigest()[:16] == frozen, name


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.slow] * (name == "paper"))
        for name in (*POLAR_PRESETS, "sensor")
    ],
)
def test_the_recorded_command_makes_the_preset(tinsic, name):
    text = (Path(files.__file__).with_name("presets") / f"{name}.toml").read_text()
    _, program, *words = shlex.split(text.splitlines()[1], comments=False)
    assert program == "tinsic"
    assert tomllib.loads(tinsic(*words).out) == tomllib.loads(text)


@pytest.mark.parametrize("name", POLAR_PRESETS)
def test_every_preset_keeps_the_papers_frame_payload_and_fades(name):
    waveform = Waveform.load(name)
    layout = waveform.layout
    assert (layout.frame_symbols, layout.idle_symbols) == (30_000, 304)
    assert (layout.payload_bits, layout.hop_symbols) == (100, 512)


def test_the_recorded_call_makes_the_ldpc_code():
    text = (Path(files.__file__).with_name("presets") / "ldpc.toml").read_text()
    waveform = Waveform.load("ldpc")
    assert eval(text.splitlines()[1].lstrip("# "), {"LdpcCode": LdpcCode}) == waveform.code
    assert (waveform.payload_bits, waveform.slot_symbols) == (100, 400)
    assert (waveform.frame_symbols, waveform.scrambler) == (30_000, True)


def test_the_ldpc_preset_keeps_its_symbols():
    # The file holds the checks only, so this pins the encoder that is derived from them.
    symbols = Waveform.load("ldpc").modulate(np.tri(101, 100, -1, np.uint8))
    assert hashlib.sha256(np.packbits(symbols < 0)).hexdigest()[:16] == "075033193049cd07"
