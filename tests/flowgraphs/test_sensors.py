"""Free-running sensors: receiving a stream with no slots."""

from dataclasses import replace

import numpy as np
import pytest

from blocks import Collect, Feed
from flowgraphs.chains.front_end import FrontEndOptions, front_end
from flowgraphs.receive import wire
from flowgraphs.roles import Setup
from flowgraphs.scenario import Scenario
from flowgraphs.simulate import simulate
from tests.air import PAPER
from tests.flowgraphs.test_offsets import summary, through_a_file
from tinsic_dsp import Spread, Waveform, pack_bytes, unpack_bytes
from tinsic_dsp.byte_messages import as_text
from tinsic_dsp.channel import complex_normal
from tinsic_dsp.device import burst_samples
from tinsic_dsp.frames import Samples
from tinsic_dsp.iq import Metadata

SENSOR = Waveform.load("sensor")
RATES = Metadata(250e3, symbol_rate=100e3)
NEAR_AND_FAR = "--set channel.power_spread_db=30 --set channel.linewidth=1"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "pupe"),
    [
        ("--users 300 --ebn0 10.7 --carrier-spread 1740 --carrier-offset 3k --delay 999.5", 0.125),
        ("--users 300 --ebn0 11 --carrier-spread 17.4k", 0.115),
        (
            f"--users 300 --ebn0 11 --carrier-spread 1740 {NEAR_AND_FAR}",
            0.04,
        ),
        ("--users 100 --ebn0 18 --carrier-spread 250k", 0.04),
        ("--users 200 --ebn0 5 --carrier-spread 1740 --antennas 3", 0.06),
    ],
    ids=["2 ppm", "20 ppm", "near and far", "several symbol rates", "antennas"],
)
def test_a_stream_of_bare_counters_is_decoded(tinsic, tmp_path, options, pupe):
    users = int(options.split()[1])
    (file := tmp_path / "counters.txt").write_text("\n".join(f"{n:025x}" for n in range(3 * users)))
    traffic = "--waveform=sensor", "--frames=3", "--payloads", file
    found = summary(through_a_file(tinsic, tmp_path / "air", *traffic, *options.split()))
    assert int(found["missed"]) <= pupe * 3 * users
    assert int(found["false alarms"]) <= 2


@pytest.mark.slow
def test_the_messages_do_not_depend_on_how_the_stream_is_cut_or_scaled():
    rng = np.random.default_rng(0)
    air = 0.1 * complex_normal(rng, (1, 170_000))
    for index, start in enumerate(range(100, 168_000, 7001)):
        samples, _ = burst_samples(SENSOR, pack_bytes([str(index)])[0], 2.5, 0.35)
        air[0, start : start + len(samples)] += samples
    for step, scale in ((170_000, 1), (997, 1e-9), (60_001, 1e9)):
        pieces = [Samples(scale * air[:, at : at + step], at, at) for at in range(0, 170_000, step)]
        wire(Feed(pieces), RATES, Setup(SENSOR), [frames := Collect()])[0].run("inline")
        payloads = np.vstack([decoded.payloads for decoded in frames.values])
        assert (payloads == pack_bytes(list(map(str, range(24))))).all()


@pytest.mark.slow
@pytest.mark.parametrize("tune", [0, 20e3])
def test_a_burst_leaves_the_front_end_soon_after_its_frame(tune):
    blocks = front_end(Setup(SENSOR), RATES, FrontEndOptions(tune=tune))
    rng = np.random.default_rng(1)
    for block in blocks:
        block.start()
    waits = []
    for start in range(0, 500_000, 2500):
        values = [Samples(complex_normal(rng, (1, 2500)), start, start)]
        for block in blocks:
            values = [output for value in values for output in block.work(value)]
        waits += [(start + 2500) / 2.5 - 30_000 * window.frame for window in values]
    assert len(waits) >= 5
    assert max(waits) < 50_000


@pytest.mark.slow
def test_with_the_scrambler_counters_do_as_well_as_random_payloads(tmp_path):
    (file := tmp_path / "counters.txt").write_text("\n".join(f"{n:025x}" for n in range(3000)))
    setup, random = Setup(replace(PAPER, scrambler=True)), Scenario(300, 15)
    counters = replace(random, payload_file=file)
    assert simulate(setup, counters).pupe < simulate(setup, random).pupe + 0.005
    assert simulate(Setup(PAPER), counters).pupe > 0.3


@pytest.mark.slow
def test_every_command_takes_the_preset(tinsic, tmp_path):
    common = (
        "--waveform=sensor",
        "--carrier-spread=1740",
        "--users=30",
        "--ebn0=20",
        "--frames=2",
        "--json",
    )
    simulated = tinsic("simulate", *common, "--fates=-").json
    assert simulated["missed"] <= 2
    assert [row["fate"] for row in simulated["fates"]].count("decoded") == 60 - simulated["missed"]
    assert (
        simulate(Setup(SENSOR, spread=Spread(1740)), Scenario(30, 20, 2)).missed
        == simulated["missed"]
    )
    assert tinsic("sweep", *common, "--workers=0").json[0]["missed"] == simulated["missed"]
    assert (
        tinsic("compare", *common, "--b=estimator=genie").json["a"]["missed"] == simulated["missed"]
    )
    assert tinsic("transmit", tmp_path / "air", *common).code == 0
    facts = tinsic("inspect", tmp_path / "air", "--json", "--out", tmp_path / "air.png").json
    assert facts["messages"] >= 58
    assert (tmp_path / "air.png").stat().st_size > 10_000


def texts_in(air):
    wire(Feed([Samples(air)]), RATES, Setup(SENSOR), [frames := Collect()])[0].run("inline")
    return [as_text(data) for frame in frames.values for data in unpack_bytes(frame.payloads)]


def air_with(bursts):
    air = 0.03 * complex_normal(np.random.default_rng(2), (1, 20_000))
    for text, start, gain, hertz in bursts:
        samples = gain * burst_samples(SENSOR, pack_bytes([text])[0], 2.5, 0.35)[0]
        samples = samples * np.exp(2j * np.pi * hertz / 250e3 * np.arange(len(samples)))
        air[0, max(start, 0) : start + len(samples)] += samples[max(-start, 0) :]
    return air


@pytest.mark.slow
def test_a_twin_on_another_carrier_is_cancelled_and_reported_once():
    air = air_with([("a", 5000, 1, 900), ("a", 5000, 0.8, -700), ("b", 5000, 0.2, 100)])
    assert sorted(texts_in(air)) == ["a", "b"]


@pytest.mark.slow
def test_a_burst_that_began_before_the_recording_is_reported():
    assert texts_in(air_with([("early", -150, 1, 0)])) == ["early"]


@pytest.mark.slow
@pytest.mark.parametrize("gains", [(0, 1), (1, 0), (1, 1)])
def test_a_dead_or_duplicated_antenna_loses_no_message(gains):
    bursts = [(str(n), 700 * n, 0.3 + 0.2 * (n % 3), 70 * n) for n in range(20)]
    air = (np.array(gains)[:, None] * air_with(bursts)).astype(np.complex64)
    assert list(filter(None, texts_in(air))) == [text for text, *_ in bursts]


@pytest.mark.slow
def test_cheap_crystals_are_heard_with_no_spread_given():
    air = air_with([("low", 1000, 1, -17_400), ("high", 9000, 1, 17_400)])
    assert texts_in(air) == ["low", "high"]


@pytest.mark.slow
@pytest.mark.parametrize(("stated", "advises"), [("1k", True), ("6k", False)])
def test_too_narrow_a_spread_is_named(tinsic, tmp_path, stated, advises):
    traffic = "--waveform=sensor", "--users=60", "--ebn0=25", "--frames=1", "--carrier-spread=6k"
    assert tinsic("transmit", tmp_path / "air", *traffic).code == 0
    result = tinsic("receive", tmp_path / "air", "--carrier-spread", stated)
    assert ("give a --carrier-spread of" in result.err) == advises
