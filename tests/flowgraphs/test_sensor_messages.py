"""A sensor's message: its text, its time, and how it is scored."""

import json
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from blocks import IqFileSource, MessageSink, TimedTruthScorer, run_block
from flowgraphs.cli.commands.receive import ResultOptions
from flowgraphs.receive import receive
from tests.flowgraphs.test_offsets import summary
from tests.flowgraphs.test_sensors import RATES, SENSOR
from tinsic_dsp import pack_bytes
from tinsic_dsp.frames import Decoded
from tinsic_dsp.iq import open_recording
from tinsic_dsp.iq.samples.sample_types import CF32
from tinsic_dsp.iq.samples.timeline import Timeline
from tinsic_dsp.payloads import to_hex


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


def test_a_pipes_clock_ignores_samples_that_came_late():
    source, noon = IqFileSource("-"), datetime(2026, 1, 1, 12, tzinfo=UTC)
    clock, dates = ResultOptions(now=True).clock(source, RATES), []
    for seconds, samples in ((1.5, 25_000), (2.0, 500_000), (3.5, 750_000)):
        source.arrival = noon + timedelta(seconds=seconds), samples
        dates.append((clock() - noon).total_seconds())
    assert dates == [1.4, 0, 0]
