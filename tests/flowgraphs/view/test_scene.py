"""What the page is told of unusual traffic. The view's memory is filled without a receiver."""

from types import SimpleNamespace

import numpy as np
import pytest

from flowgraphs.view.memory import Memory
from flowgraphs.view.pace import Pace
from flowgraphs.view.scene import build_scene
from tests.air import PAPER
from tinsic_dsp.frames import Decoded, Samples
from tinsic_dsp.iq import Metadata
from tinsic_dsp.stopwatch import Stopwatch


def memory_of(counts, sample_rate=250e3, carrier=0.0, drift=0.0):
    """After frames with so many messages each. The carrier and its drift per frame are in Hz."""
    memory = Memory(PAPER, Metadata(sample_rate, symbol_rate=100e3), Stopwatch())
    air = np.ones((1, round(memory.frame_samples)), np.complex64)
    for frame, count in enumerate(counts):
        begin, zeros = frame * air.size, np.zeros(count, int)
        memory.add_samples(Samples(air, begin, begin))
        parts = np.ones((count, 100), np.uint8), zeros + begin, np.ones((count, 1, 1), complex)
        carriers = zeros + (carrier + frame * drift) / sample_rate
        memory.add_decoded(Decoded(frame, zeros, *parts, zeros + 10.0, carriers), None)
    return memory


def gauge(memory, name):
    (found,) = (x for x in build_scene(memory, None, None)["gauges"] if x.name == name)
    return found.value, found.detail


def test_a_paused_span_without_messages_lists_the_earlier_ones():
    memory = memory_of([1, *[0] * 80, 2, *[0] * 10, 1])
    scene = build_scene(memory, 1, 90 * memory.frame_samples)
    assert not scene["marks"]
    assert [mark.frame for mark in scene["messages"]] == [81, 81, 0]


@pytest.mark.parametrize(
    ("counts", "shown"),
    [
        ([1, *[0] * 49], ("0.02 per frame", "1 message in the last 15 s")),
        ([0, 0, *[300] * 5], ("300 per frame", "1,000 messages per second")),
    ],
)
def test_the_load_is_a_mean_over_enough_messages(counts, shown):
    assert gauge(memory_of(counts), "Load") == shown


def test_a_lost_lock_leaves_no_load():
    memory = memory_of([300])
    memory.add_samples(Samples(np.ones((1, 400_000), np.complex64), 75_000, 75_000))
    memory.has_ended = True
    assert (gauge(memory, "Lock")[0], gauge(memory, "Load")[0]) == ("No lock", "–")


def test_a_stream_that_has_stopped_is_not_called_locked():
    memory = memory_of([300])
    memory.last_input -= 60
    assert gauge(memory, "Lock")[0] == "No input"
    memory.has_ended = True
    assert gauge(memory, "Lock")[0] == "Locked"


def test_a_drift_of_the_common_carrier_is_no_spread_of_the_users():
    memory = memory_of([5] * 4, carrier=1000, drift=100)
    assert gauge(memory, "Offsets") == ("+1,300 Hz", "one carrier for all users")


def test_samples_that_never_came_do_not_count_as_dealt_with():
    class Clock:
        seconds = 0.0

    pace = Pace(clock := Clock())
    clock.seconds = 1.0
    pace.note_read(0, 300)
    pace.note_read(700, 1000)
    pace.note_decoded(1000)
    assert (pace.samples_per_second(is_searching=False), pace.missing_share()) == (600, 0.4)


@pytest.mark.parametrize(("working", "has_time"), [(0.0, True), (1e6, False)])
def test_only_a_receiver_that_waits_has_time_to_spare(working, has_time):
    pace = Pace(clock := SimpleNamespace(seconds=0.0))
    clock.seconds = working
    pace.note_decoded(1000)
    assert pace.has_time_to_spare == has_time


def test_an_unknown_pace_says_why():
    assert gauge(memory_of([]), "Pace") == ("–", "not measured yet")
    assert gauge(memory_of([1]), "Pace") == ("–", "not measured while compiling")


def test_a_wide_recording_offers_its_channel_and_only_the_time_that_can_be_drawn():
    memory = memory_of([1] * 30, 2.4e6, carrier=400e3)
    scene = build_scene(memory, None, 0)
    assert 2.4e6 * np.array(scene["channel"]) == pytest.approx([250e3, 550e3])
    assert scene["span"][0] == memory.waterfall.held[0] > 0
    assert build_scene(memory_of([1]), None, None)["channel"] is None


def test_a_scene_that_says_the_run_has_ended_holds_its_last_frame(monkeypatch):
    memory = memory_of([1])
    records = memory.records

    def end_meanwhile():
        memory.has_ended = True
        return records()

    monkeypatch.setattr(memory, "records", end_meanwhile)
    assert not build_scene(memory, None, None)["has_ended"]
