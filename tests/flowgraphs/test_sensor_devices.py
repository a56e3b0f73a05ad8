"""A device's side: `burst` and `mix`."""

import json

import numpy as np
import pytest

from flowgraphs.receive import receive
from tests.flowgraphs.test_sensors import SENSOR
from tinsic_dsp import pack_bytes
from tinsic_dsp.channel import complex_normal
from tinsic_dsp.iq import open_recording


def test_a_burst_lies_within_one_and_has_no_silence(tinsic, tmp_path):
    result = tinsic("burst", tmp_path / "x.cs16", "--text", "id=17,t=21.5", "--json").json
    samples = open_recording(tmp_path / "x.cs16").read()[0]
    assert len(samples) == result["samples"] < 2.5 * 580
    assert 0.95 < np.abs(samples).max() <= 1
    assert (
        np.sign(samples[25:-24:5].real) == SENSOR.modulate(pack_bytes(["id=17,t=21.5"]))[0, ::2]
    ).all()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("burst x", "one of --text, --bytes and --payload"),
        ("burst x --text 1234567890123", "13 bytes"),
        ("burst x --bytes 0", "not bytes in hex"),
        ("burst x --text a --sample-rate 100k", "raise --sample-rate"),
        ("mix x a.cf32 a.cf32 --at 0,1,2", "3 values for 2 files"),
        ("mix x a.cf32 --at -1", "must begin between 0"),
        ("mix x a.cf32 --offset 200k", "at most ±125,000 Hz"),
        ("mix x a.cf32 --offset 100k", "--sample-rate of 335,000 or more"),
        ("mix x a.cf32 --sample-rate 100k", "--sample-rate of 135,000 or more"),
        ("mix a.cf32 a.cf32 --force", "is being read"),
        ("simulate --text", "add --payloads"),
    ],
)
def test_bad_input_on_the_devices_side_is_named(tinsic, tmp_path, monkeypatch, options, cause):
    monkeypatch.chdir(tmp_path)
    assert tinsic("burst", "a.cf32", "--text", "").code == 0
    assert cause in tinsic(*options.split()).refusal


@pytest.mark.parametrize(
    ("files", "offsets", "spread"),
    [
        ("a.cf32 a.cf32", "0,900", 900),
        ("capture_250k.cf32 a.cf32", "0,900", None),
        ("capture_250k.cf32 a.cf32", "0,30k", 30_000),
        ("capture_250k.cf32 a.cf32", "-5k,900", 25_000),
    ],
)
def test_mixing_does_not_narrow_the_search_for_a_captures_own_sensors(
    tinsic, tmp_path, monkeypatch, files, offsets, spread
):
    monkeypatch.chdir(tmp_path)
    assert tinsic("burst", "a.cf32", "--text", "a").code == 0
    complex_normal(np.random.default_rng(0), (1, 2000)).tofile("capture_250k.cf32")
    assert tinsic("mix", "air", *files.split(), f"--offset={offsets}").code == 0
    assert open_recording(tmp_path / "air").metadata.carrier_spread == spread


def test_separately_made_slotted_devices_pick_different_slots(tinsic, tmp_path):
    slots = set()
    for device in range(6):
        (file := tmp_path / "message.txt").write_text(f"id={device}")
        options = "--clean", "--users=1", "--frames=1", "--text", "--payloads", file, "--force"
        assert tinsic("transmit", tmp_path / "air", *options).code == 0
        slots.add(json.loads((tmp_path / "air.truth.jsonl").read_text())["slot"])
    assert len(slots) >= 4


@pytest.mark.slow
def test_mixed_devices_come_back_once_each_at_their_own_time_gain_and_offset(tinsic, tmp_path):
    # One lies on the edge between two windows, one is sent twice, and three overlap.
    devices = [
        ("a", 0.0, 0, 0),
        ("edge", 0.2999, -3, 900),
        ("a", 0.4, -20, -1500),
        ("", 0.401, 0, 30),
    ]
    devices += [("0123456789ab", 0.4021234, -10, 16_000)]
    for index, (text, *_) in enumerate(devices):
        rate = "--sample-rate", "1M" if index == 2 else "250k"
        assert tinsic("burst", tmp_path / f"{index}.cs16", "--text", text, *rate).code == 0
    texts, *values = zip(*devices, strict=True)
    lists = [
        f"--{name}={','.join(map(str, x))}"
        for name, x in zip(("at", "gain", "offset"), values, strict=True)
    ]
    files = [tmp_path / f"{index}.cs16" for index in range(len(devices))]
    assert (
        tinsic("mix", tmp_path / "air", *files, *lists, "--noise=-35", "--sample-rate=250k").code
        == 0
    )
    messages = receive(tmp_path / "air")
    assert tuple(message.text for message in messages) == texts
    assert [message.time - 1e-4 for message in messages] == pytest.approx(values[0], abs=1e-6)
    assert [message.carrier_hz for message in messages] == pytest.approx(values[2], abs=3)
    gains = 20 * np.log10([abs(message.gain[0] / messages[0].gain[0]) for message in messages])
    assert gains == pytest.approx(values[1], abs=0.5)
