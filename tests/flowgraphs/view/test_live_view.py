import base64
import gc
import re
import weakref
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from blocks import Flowgraph, IqFileSource
from blocks.runtime.basic import Collect, Feed
from flowgraphs import LiveView, Scenario, Setup, receive
from flowgraphs.chains.receiver import wire_receiver
from flowgraphs.chains.sender import wire_sender
from flowgraphs.view.peeling import peel
from flowgraphs.view.records import labels_of
from tests.air import PAPER, frame_of
from tests.viewing import ask, fetch, gauges_of
from tinsic_dsp import InputError, Waveform, pack_bytes
from tinsic_dsp.channel import complex_normal
from tinsic_dsp.frames import Decoded, Samples
from tinsic_dsp.iq import Metadata
from tinsic_dsp.payloads import to_hex
from tinsic_dsp.spread import Spread

RATES = Metadata(250e3, symbol_rate=100e3)


def simulated(setup, scenario, runner="threads", inlet=True, receiver=None):
    graph, view = Flowgraph(), LiveView(receiver or setup, "0", keep=True)
    frames = wire_sender(graph, setup, scenario)
    graph.chain(decoded := wire_receiver(graph, frames, setup), view)
    graph.chain(decoded, found := Collect())
    if inlet:
        graph.chain(frames, view.inlet())
    graph.run(runner)
    return view, found.values


def received(source, metadata, waveform=PAPER):
    view = LiveView(waveform, "0", metadata=metadata, keep=True)
    receive.wire(source, metadata, Setup(waveform), [], view=view)[0].run()
    return closing(view)


@pytest.fixture(scope="module")
def run():
    view, decoded = simulated(Setup(PAPER), Scenario(150, 25.0, 3))
    with closing(view):
        yield view.url, decoded


def test_every_message_of_the_span_is_marked(run):
    url, decoded = run
    scene = ask(url, "/scene?frames=2")
    assert scene["span"] == [30_000, 90_000]
    marked = [(x["frame"], x["start"], x["label"]["content"]) for x in scene["marks"]]
    expected = [
        (x.frame, start, digits)
        for x in decoded[1:]
        for start, digits in zip(x.sample, to_hex(x.payloads), strict=True)
    ]
    assert sorted(marked) == sorted(expected)
    assert scene["total_messages"] == sum(map(len, decoded))
    assert gauges_of(scene)["Lock"]["value"] == "Locked"


def test_the_power_falls_from_the_users_sum_to_the_noise(run):
    url, decoded = run
    (frame,) = ask(url, "/scene?frames=1&end=30000")["frames"]
    users = np.bincount(decoded[0].slot, np.abs(decoded[0].gains[:, 0, 0]) ** 2, 58)
    assert np.median(frame["after"]) == pytest.approx(0, abs=0.2)
    assert frame["before"][:58] == pytest.approx(10 * np.log10(1 + users), abs=1)


def test_a_slot_is_peeled_into_its_messages(run):
    url, decoded = run
    slot = np.bincount(decoded[2].slot).argmax()
    steps = ask(url, f"/peel?frame=2&slot={slot}")["steps"]
    users = [user["label"]["content"] for step in steps for user in step["users"]]
    assert users == to_hex(decoded[2].payloads[decoded[2].slot == slot])
    powers = [step["power_db"] for step in steps]
    assert powers == sorted(powers, reverse=True)
    assert powers[-1] == pytest.approx(0, abs=0.6)


@pytest.mark.parametrize(
    ("path", "reason"),
    [
        ("/scene?frames=1e9", "from 0.0625 to 32"),
        ("/scene?end=nan", "must be a number"),
        ("/peel?frame=1", "a frame and a slot"),
        ("/peel?frame=7&slot=0", "has not been decoded"),
        ("/peel?frame=1&slot=58", "no slot 58"),
    ],
)
def test_a_bad_query_is_told_why(run, path, reason):
    status, body, _ = fetch(run[0], path)
    assert status == 400
    assert reason in body


def test_alone_it_shows_the_messages_and_says_what_it_lacks():
    view, decoded = simulated(Setup(PAPER), Scenario(20, 20.0, 1), "inline", inlet=False)
    with closing(view):
        scene = ask(view.url, "/scene")
        assert (len(scene["messages"]), scene["waterfall"]) == (len(decoded[0]), None)
        refusal = fetch(view.url, "/peel?frame=0&slot=0")[1]
        assert "not given the frames" in refusal
        assert "view.inlet()" in refusal


def test_without_keep_the_port_closes_with_the_run():
    view, statuses, urls = LiveView(PAPER, "0"), [], []

    def source():
        urls.append(view.url)
        statuses.append(fetch(view.url)[0])
        yield from ()

    (graph := Flowgraph()).chain(source, view)
    graph.run()
    assert statuses == [200]
    with pytest.raises(ConnectionRefusedError):
        fetch(urls[0])


def test_old_frames_are_forgotten_but_the_last_messages_are_not():
    view, slots, held = LiveView(PAPER), frame_of(PAPER, 1, 10.0)[1], weakref.WeakSet()
    for number in range(300):
        count = int(number == 0)
        frame = replace(slots, frame=number)
        held.add(frame)
        view.memory.add_frame(frame)
        first = np.zeros(count, int)
        parts = first, np.ones((count, 100), np.uint8), first, np.ones((count, 1, 1), complex)
        view.memory.add_decoded(Decoded(number, *parts, np.zeros(count)), frame)
    gc.collect()
    assert len(held) == 32 + 1  # the latest, and the one with a message
    assert view.memory.record(0).received.frame == 0
    assert view.memory.record(1) is None
    with pytest.raises(InputError, match="no longer in memory"):
        peel(view.memory, Setup(PAPER), 1, 0)
    assert [messages.decoded.frame for messages in view.memory.listed()] == [0]


def test_text_is_shown_as_text_and_the_rest_as_hex():
    labels = labels_of(pack_bytes(["21°C", "\x1b[2J\u202e", b"\xff", ""]))
    assert [(label.content, label.is_text) for label in labels] == [
        ("21°C", True),
        (r"\x1b[2J\u202e", True),
        ("1ff" + "0" * 22, False),
        ("0" * 25, False),
    ]


@pytest.mark.slow
@pytest.mark.parametrize("value", [0, np.nan, 1e30])
def test_broken_samples_still_give_a_scene(value):
    pieces = [Samples(np.full((1, 70_000), value, np.complex64))]
    with received(Feed(pieces), Metadata()) as view:
        assert ask(view.url, "/scene")["total_messages"] == 0
        steps = ask(view.url, "/peel?frame=0&slot=0")["steps"]
        assert not any(step["users"] for step in steps)


@pytest.mark.slow
def test_with_no_lock_it_shows_the_spectrum_and_the_interferer():
    time = np.arange(600_000)
    air = complex_normal(np.random.default_rng(0), time.shape) + 10 * np.exp(2j * np.pi * time / 8)
    pieces = [Samples(air[None, n : n + 60_000], n, n) for n in time[::60_000].tolist()]
    with received(Feed(pieces), RATES) as view:
        scene = ask(view.url, "/scene")
    gauges, waterfall = gauges_of(scene), scene["waterfall"]
    assert gauges["Lock"]["tone"] == "warning"
    assert re.match(r"1 carrier, .*\+20 dB", gauges["Interference"]["detail"])
    assert scene["carriers"] == pytest.approx([1 / 8], abs=1e-4)
    levels = np.frombuffer(base64.b64decode(waterfall["levels"]), np.uint8).reshape(-1, 128)
    assert levels.mean(axis=0).argmax() in (79, 80)


@pytest.mark.slow
def test_a_recordings_offset_and_slots_are_where_it_has_them(tinsic, tmp_path):
    faults = "--sample-rate", "250k", "--carrier-offset", 1500, "--delay", 4000
    assert not tinsic("transmit", tmp_path / "air", "--ebn0", 20, "--frames", 4, *faults).code
    source = IqFileSource(tmp_path / "air.sigmf-meta")
    with received(source, source.recording.metadata) as view:
        scene = ask(view.url, "/scene?frames=8")
    assert gauges_of(scene)["Offsets"]["value"] == "+1,500 Hz"
    begins = [frame["begin"] for frame in scene["frames"]]
    assert begins[:4] == pytest.approx(10_000 + 75_000 * np.arange(4), abs=40)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "spread", "antennas", "runner"),
    [
        ("sensor", Spread(1740), 1, "threads"),
        ("paper", Spread(1740, 0.5), 1, "inline"),
        ("hop", Spread(), 2, "processes"),
        ("mimo", Spread(), 16, "threads"),
    ],
)
def test_every_kind_of_receiver_can_be_watched(name, spread, antennas, runner):
    setup = Setup(Waveform.load(name), spread=spread)
    scenario = Scenario(30, 25.0, 1, antennas=antennas)
    view, (decoded,) = simulated(setup, scenario, runner, receiver=setup.waveform)
    with closing(view):
        scene = ask(view.url, "/scene")
        assert len(scene["marks"]) == len(decoded) >= 27
        (frame,) = scene["frames"]
        assert np.mean(frame["before"]) > np.mean(frame["after"]) + 1
        for mark in scene["marks"][:: len(decoded) - 1]:
            steps = ask(view.url, f"/peel?frame=0&slot={mark['slot']}")["steps"]
            assert mark["label"] in [user["label"] for step in steps for user in step["users"]]
