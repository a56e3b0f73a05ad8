"""Free-running sensors: text, a device's side, and a stream with no slots."""

import json
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from blocks import Collect, Feed, IqFileSource, MessageSink, TimedTruthScorer, run_block
from flowgraphs.chains.front_end import FrontEndOptions, front_end
from flowgraphs.cli.commands.receive import ResultOptions
from flowgraphs.receive import receive, wire
from flowgraphs.roles import Setup
from flowgraphs.scenario import Scenario
from flowgraphs.simulate import simulate
from tests.air import PAPER
from tests.flowgraphs.test_offsets import summary, through_a_file
from tinsic_dsp import Spread, Waveform, pack_bytes, unpack_bytes
from tinsic_dsp.byte_messages import as_text
from tinsic_dsp.channel import complex_normal
from tinsic_dsp.device import burst_samples
from tinsic_dsp.frames import Decoded, Samples
from tinsic_dsp.iq import Metadata, open_recording
from tinsic_dsp.iq.samples.sample_types import CF32
from tinsic_dsp.iq.samples.timeline import Timeline
from tinsic_dsp.payloads import to_hex

SENSOR = Waveform.load("sensor")
RATES = Metadata(250e3, symbol_rate=100e3)
NEAR_AND_FAR = "--set channel.power_spread_db=30 --set channel.linewidth=1"


def heard(texts, starts, frame=0):
    count, starts = len(texts), np.array(starts, float)
    zeros, gains = np.zeros(count, int), np.ones((count, 1, 1))
    return Decoded(
        frame, zeros, pack_bytes(texts), starts.astype(int), gains, zeros, zeros + 4e-3, starts
    )


def test_text_from_the_air_stays_text_and_comes_with_its_time(capsys):
    decoded = heard(["\x1b[2J\n%s", b"\xff", "21°C"], [125_000, 0, 0])
    metadata = replace(RATES, start_time=datetime(2026, 1, 1, 12, tzinfo=UTC))
    run_block(MessageSink("table", metadata=metadata, payload_format="text"), [decoded])
    table = capsys.readouterr().out
    assert ("\x1b" not in table, len(table.splitlines())) == (True, 4)
    run_block(MessageSink("json", metadata=metadata, payload_format="text"), [decoded])
    lines = list(map(json.loads, capsys.readouterr().out.encode("ascii").splitlines()))
    assert [line["text"] for line in lines] == ["\x1b[2J\n%s", None, "21°C"]
    facts = [lines[0][name] for name in ("time", "carrier_hz", "utc")]
    assert facts == [0.5, 1000, "2026-01-01T12:00:00.500000Z"]


def test_a_message_is_scored_by_payload_and_time_wherever_the_recording_begins(tmp_path):
    sent = [(0, 100, "a"), (0, 9000, "a"), (0, 29_990, "b"), (1, 50, "c"), (1, 7000, "a")]
    path = truth_of(tmp_path, sent)
    first = heard(["a", "a", "c"], [600, 9500, 20_000])
    second = heard(["b", "c", "c"], [30_490, 30_550, 30_550], frame=1)
    run_block(scorer := TimedTruthScorer(SENSOR, path), [first, second])
    assert (scorer.score.sent, scorer.score.missed, scorer.score.false_alarms) == (5, 1, 2)


def truth_of(folder, sent):
    lines = [{"frame": f, "start": t, "payload": to_hex(pack_bytes([x]))[0]} for f, t, x in sent]
    (path := folder / "truth.jsonl").write_text("\n".join(map(json.dumps, lines)))
    return path


def test_a_run_that_is_cut_short_having_heard_nothing_has_missed_its_frames(tmp_path):
    path = truth_of(tmp_path, [(frame, 100, "a") for frame in range(4)])
    run_block(scorer := TimedTruthScorer(SENSOR, path, 2), [heard([], [], 0), heard([], [], 1)])
    assert (scorer.score.frames, scorer.score.sent, scorer.score.missed) == (2, 2, 2)


def test_a_live_stream_that_was_joined_late_is_scored_up_to_where_it_stopped(tmp_path):
    path = truth_of(tmp_path, [(frame, 9000, str(frame)) for frame in range(10, 20)])
    frames = [heard([str(n)], [30_000 * (n - 10) + 4000], n) for n in (10, 11, 12)]
    frames = [replace(decoded, slot=np.array([9000 // 556])) for decoded in frames]
    run_block(scorer := TimedTruthScorer(SENSOR, path, 3), frames)
    assert (scorer.score.sent, scorer.score.missed, scorer.score.false_alarms) == (3, 0, 0)


def test_time_counts_from_the_first_sample_received_and_on_through_gaps():
    timeline, elapsed = Timeline("radio", CF32, 1), []
    for start in (500, 510, 600):
        timeline.skip_to(start)
        elapsed += [piece.origin - piece.epoch for piece in timeline.decode(bytes(80))]
    assert elapsed == [0, 10, 100]


def with_gaps(whole, cut, gaps, offset=0):
    """Copy a recording without some (first, count) of its samples, and mark where they were."""
    samples = open_recording(whole).read()[0]
    document = json.loads(whole.with_suffix(".sigmf-meta").read_text())
    document["global"].pop("core:sha512", None)
    document["global"]["core:offset"] = offset
    document["captures"] = [{"core:sample_start": offset, "core:datetime": "2026-01-01T12:00:00Z"}]
    kept = np.ones(len(samples), bool)
    for first, count in gaps:
        kept[first : first + count] = False
        place = {"core:sample_start": offset + int(kept[:first].sum())}
        document["captures"].append(place | {"core:global_index": offset + first + count})
    samples[kept].tofile(cut.with_suffix(".sigmf-data"))
    cut.with_suffix(".sigmf-meta").write_text(json.dumps(document))
    return offset + np.cumsum(kept) - 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "frame"),
    [
        ("--waveform=sensor --carrier-spread=1740", 75_000),
        ("--carrier-spread=1740", 75_000),
        ("--sample-rate=250k", 75_000),
        ("", 30_000),
    ],
    ids=["unslotted", "own offsets", "oversampled", "aligned"],
)
def test_a_message_keeps_its_time_after_a_gap(tinsic, tmp_path, options, frame):
    whole, cut = tmp_path / "whole", tmp_path / "cut"
    traffic = "--users=20", "--ebn0=30", "--frames=8"
    assert tinsic("transmit", whole, *traffic, *options.split()).code == 0
    gaps = [(frame * 4 // 3, frame // 15), (frame * 3, frame * 3)]
    stored = with_gaps(whole, cut, gaps, offset=1_000_000)
    before, after = {x.payload: x for x in receive(whole)}, receive(cut)
    assert len({x.payload for x in after}) == len(after) > 90
    noon, slack = datetime(2026, 1, 1, 12, tzinfo=UTC), 1e-5
    for message in after:
        original = before[message.payload]
        assert message.time == pytest.approx(original.time, abs=slack)
        assert (message.utc - noon).total_seconds() == pytest.approx(original.time, abs=slack)
        if not any(0 <= original.sample - first + 2 < count + 4 for first, count in gaps):
            assert message.sample == pytest.approx(stored[original.sample], abs=2)
    found = summary(tinsic("receive", cut, "--truth", tmp_path / "whole.truth.jsonl"))
    assert (int(found["recovered"]), int(found["false alarms"])) == (len(after), 0)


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


def test_a_pipes_clock_ignores_samples_that_came_late():
    source, noon = IqFileSource("-"), datetime(2026, 1, 1, 12, tzinfo=UTC)
    clock, dates = ResultOptions(now=True).clock(source, RATES), []
    for seconds, samples in ((1.5, 25_000), (2.0, 500_000), (3.5, 750_000)):
        source.arrival = noon + timedelta(seconds=seconds), samples
        dates.append((clock() - noon).total_seconds())
    assert dates == [1.4, 0, 0]
