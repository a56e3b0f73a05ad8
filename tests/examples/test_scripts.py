import re
import runpy
import sys

import pytest

from tests.commands import ROOT
from tinsic_dsp import Waveform, pack_bytes
from tinsic_dsp.payloads import to_hex

EXAMPLES = ROOT / "examples"


@pytest.fixture
def run_example(capfd, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)

    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        return capfd.readouterr().out

    return run


def figures(pattern, text):
    return list(map(float, re.findall(pattern, text)))


def test_first_simulation(run_example):
    (pupe,) = figures(r"PUPE ([\d.]+)", run_example("first_simulation.py"))
    assert 0.07 < pupe < 0.13


def test_decoder_alone(run_example):
    plain, short, long = figures(r"(\d+) errors", run_example("decoder_alone.py"))
    assert plain > short > long > 0


def test_custom_estimator(run_example):
    em, axis = figures(r"(?:EM|axis) ([\d.]+)", run_example("custom_estimator.py"))
    assert em < axis < 0.4


def test_custom_channel(run_example):
    none, some, much = figures(r"(\d+) of \d", run_example("custom_channel.py"))
    assert 0 < none < some < much


def test_custom_decoder(run_example):
    (pupe,) = figures(r"PUPE ([\d.]+)", run_example("custom_decoder.py"))
    assert 0 < pupe < 0.15


def test_other_code(run_example, tinsic):
    polar, convolutional = figures(r"(\d+) of 500", run_example("other_code.py"))
    assert polar < convolutional < 125

    plugin = "--plugin", EXAMPLES / "other_code.py"
    traffic = "--users", 20, "--ebn0", 25, "--frames", 1
    assert tinsic("transmit", "air", *plugin, "--waveform=convolutional.toml", *traffic).code == 0
    assert len(tinsic("receive", "air", *plugin, "--json").json_lines) >= 19
    assert tinsic("inspect", "air", *plugin, "--json", "--no-plot").json["messages"] >= 19


def test_qpsk(run_example):
    bpsk, qpsk = figures(r"(\d+) of 1000", run_example("qpsk.py"))
    assert 0 < bpsk < 100
    assert 0 < qpsk < 130


def test_decode_file(run_example, recordings):
    arguments = recordings / "light.sigmf-meta", "--waveform", recordings / "nr.toml"
    payloads = re.findall("[0-9a-f]{25}", run_example("decode_file.py", *arguments))
    truth = (recordings / "light.truth.jsonl").read_text()
    assert sum(payload in truth for payload in payloads) >= 191


@pytest.mark.parametrize(
    "choices",
    [
        {"estimator": "custom_estimator.py:principal_axis"},
        {"channel": "custom_channel.py:ShadowedMac"},
    ],
    ids=str,
)
def test_the_examples_blocks_keep_their_contracts(tinsic, choices):
    options = [f"--block={role}={EXAMPLES / name}" for role, name in choices.items()]
    assert len(tinsic("check", *options, "--json").json_lines) == len(choices)


@pytest.mark.parametrize("data", [b"", b"\0", b"id=17,t=21.5", bytes(range(244, 256))])
def test_the_plain_sensor_encoder_sends_what_the_product_sends(data):
    path = EXAMPLES / "sensor_encoder.py"
    assert not re.search("^(import|from) ", path.read_text(encoding="utf-8"), re.MULTILINE)
    expected = Waveform.load("sensor").modulate(pack_bytes([data]))[0]
    assert runpy.run_path(str(path))["burst"](data) == expected.tolist()


def test_the_manuals_test_vectors_are_the_products():
    page, sensor = (ROOT / "docs" / "sensors.md").read_text("utf-8"), Waveform.load("sensor")
    vectors = re.findall(
        r"^message +'(.*)'\npayload +(\w+)\nscrambled +(\w+)\nsymbols +([\w\s]+?)\n(?:\n|```)",
        page,
        re.MULTILINE,
    )
    assert len(vectors) == 2
    for text, payload, scrambled, symbols in vectors:
        bits = pack_bytes([text])
        found = bits, sensor.scrambled(bits), (sensor.modulate(bits) < 0).astype("uint8")
        assert [to_hex(x)[0] for x in found] == [payload, scrambled, "".join(symbols.split())]
