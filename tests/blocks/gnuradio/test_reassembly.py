from contextlib import nullcontext
from datetime import UTC, datetime
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from blocks.gnuradio import stream_source
from blocks.gnuradio.reassembly import Reassembler
from blocks.gnuradio.tags import MAGIC, Tag, TagHeader, split_header
from tests.captures import CAPTURES, RAMP, load_capture, to_value
from tinsic_dsp import InputError
from tinsic_dsp.iq.formats import pmt
from tinsic_dsp.iq.samples.sample_types import SampleType
from tinsic_dsp.iq.samples.timeline import Timeline

STREAMS = sorted(path.stem for path in CAPTURES.glob("stream_*.bin"))
DATA = RAMP.astype("<c8").tobytes()


def reassemble(messages, sample_format="cf32", frame_samples=1, channels=1):
    """The chunks that come of these messages, among which None stands for a pause."""
    stream = Reassembler(Timeline("x", SampleType.named(sample_format), channels), frame_samples)
    steps = (stream.pause() if message is None else stream.push(message) for message in messages)
    return [chunk for step in steps for chunk in step] + [*stream.drain()]


def spans(chunks):
    return [(chunk.start, chunk.samples.shape[1]) for chunk in chunks]


def tagged(offset, byte_count):
    return TagHeader(offset).pack() + bytes(byte_count)


@pytest.mark.parametrize("name", STREAMS)
def test_gnu_radios_own_streams(name):
    _, messages = load_capture(name)
    (chunk,) = reassemble(parts[-1] for parts in messages)
    np.testing.assert_array_equal(chunk.samples[0], RAMP)


@pytest.mark.parametrize("name", [name for name in STREAMS if name.endswith("_tags")])
def test_gnu_radios_own_tag_headers(name):
    facts, messages = load_capture(name)
    tags = []
    for *_, message in messages:
        header, items = split_header(message)
        assert header.pack() + items == message
        tags += header.tags
    assert tags == [
        Tag(tag["offset"], *(to_value(tag[part]) for part in ("key", "value", "srcid")))
        for tag in facts["tags"]
    ]


@given(st.lists(st.integers(0, len(DATA))))
def test_an_untagged_stream_may_be_cut_at_any_byte(cuts):
    messages = [DATA[first:last] for first, last in pairwise(sorted([0, *cuts, len(DATA)]))]
    np.testing.assert_array_equal(reassemble(messages)[0].samples[0], RAMP)


def test_a_late_start_and_lost_messages_are_gaps(caplog):
    messages = [tagged(offset, 80) for offset in (100, 120, 130, 10**15)]
    assert spans(reassemble(messages)) == [(100, 10), (120, 20), (10**15, 10)]
    assert "100 lost samples at sample 0" in caplog.text
    assert "10 lost samples at sample 110" in caplog.text


def test_offsets_may_count_vectors():
    messages = [tagged(offset, 2 * 800) for offset in (0, 2, 6)]
    assert spans(reassemble(messages)) == [(0, 400), (600, 200)]


def test_offsets_may_count_i_and_q_apart():
    messages = [tagged(offset, 2 * 5) for offset in (0, 5, 15)]
    assert spans(reassemble(messages, "cs16")) == [(0, 5), (8, 2)]


@given(
    st.sampled_from([4, 8, 24, 40, 240]),
    st.lists(st.tuples(st.integers(1, 9), st.booleans(), st.booleans()), max_size=8),
    st.integers(0, 7),
)
def test_every_sample_keeps_its_place_whatever_an_item_is(item_bytes, later, offset):
    data, messages, sent = np.arange(6000, dtype="<c8").tobytes(), [], set()
    for items, lost, pause in [(2, False, False)] * 3 + later:
        first, last = offset * item_bytes, (offset + items) * item_bytes
        if not lost:
            messages += [TagHeader(offset).pack() + data[first:last], *[None] * pause]
            sent.update(range(first, last))
        offset += items
    steps = []
    for chunk in reassemble(messages, channels=3):
        steps += (placed := range(chunk.start, chunk.start + chunk.samples.shape[1]))
        np.testing.assert_array_equal(chunk.samples[0], 3 * np.array(placed))
    assert steps == [n for n in range(offset * 10) if sent.issuperset(range(24 * n, 24 * n + 24))]


@pytest.mark.parametrize("first", [0, 3])
def test_pauses_between_vectors_are_no_restarts(first, caplog):
    messages = [part for n in range(3) for part in (tagged(first + n, 800), None)]
    chunks = reassemble(messages)
    assert (chunks[0].start, spans(chunks)[-1]) == (100 * first, (100 * first + 200, 100))
    assert "again" not in caplog.text


def from_the_inbox(messages, monkeypatch):
    """The spans that the source gives, and how many messages it had taken before each."""
    left = list(messages)
    inbox = (left.pop(0) for _ in messages)
    monkeypatch.setattr(stream_source, "reading_ahead", lambda *_: nullcontext(inbox))
    source = stream_source.GnuRadioSource("tcp://127.0.0.1:1")
    chunks = source._chunks(Reassembler(Timeline("x", SampleType.named("cf32"), 1)))
    return [(*spans([chunk])[0], len(messages) - len(left)) for chunk in chunks]


def test_the_usual_wait_between_messages_does_not_cut_the_survey_short(monkeypatch):
    floats = [part for n in range(6) for part in (tagged(20 * n, 80), None)]
    assert from_the_inbox(floats, monkeypatch) == [(0, 50, 10), (50, 10, 12)]


def test_a_real_pause_passes_on_the_first_messages(monkeypatch):
    messages = [tagged(0, 80), None, None, tagged(10, 80)]
    assert from_the_inbox(messages, monkeypatch) == [(0, 10, 3), (10, 10, 4)]


def test_tags_may_be_turned_on_part_way(caplog):
    (chunk,) = reassemble([DATA[:800], TagHeader(100).pack() + DATA[800:]])
    np.testing.assert_array_equal(chunk.samples[0], RAMP)
    assert "begun to pass tags" in caplog.text


@pytest.mark.parametrize(
    ("at", "seconds", "rate", "microsecond"),
    [
        (50, 1_767_268_800, None, 500_000),
        (60, 1_767_268_800, 100, 400_000),
        (60, 1_767_268_800, None, None),
        (50, 7, 100, None),
    ],
)
def test_an_rx_time_tag_dates_the_first_sample(at, seconds, rate, microsecond):
    stream = Reassembler(Timeline("x", SampleType.named("cf32"), 1))
    tag = Tag(at, "rx_time", (pmt.UInt64(seconds), 0.5))
    list(stream.push(TagHeader(50, (tag,)).pack() + DATA))
    assert stream.tagged_start(rate) == (
        microsecond and datetime(2026, 1, 1, 12, 0, 0, microsecond, UTC)
    )


def test_a_sender_that_starts_again_begins_a_new_frame(caplog):
    messages = [tagged(offset, 80) for offset in (0, 10, 0, 10)]
    assert spans(reassemble(messages, frame_samples=50)) == [(0, 20), (50, 20)]
    assert "started again" in caplog.text


@pytest.mark.parametrize(("before", "after"), [(10, 1), (1, 10)])
def test_a_sender_may_start_again_with_other_items(before, after, caplog):
    messages = [tagged(n * items, 80) for items in (before, after) for n in range(7)]
    assert spans(reassemble(messages, frame_samples=100)) == [(0, 70), (100, 70)]
    assert caplog.text.count("started again") == 1


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (DATA, "version 1 tag header"),
        (b"\xf0\x5f\x02" + bytes(24), "version 1 tag header"),
        (MAGIC + bytes(8) + b"\xff" * 8, "limit"),
        (TagHeader(0, (Tag(0, "key", 1.0),)).pack()[:-4], "cut off"),
        (tagged(2**63, 8), "jumps"),
    ],
    ids=["untagged", "version", "count", "cut", "offset"],
)
def test_a_malformed_message_is_refused(message, cause):
    with pytest.raises(InputError, match=cause):
        reassemble([tagged(0, 8), message])


@given(st.integers(0, 3), st.lists(st.integers(0, 14)).map(bytes))
def test_any_tag_bytes_are_parsed_or_refused(count, rest):
    try:
        header, items = split_header(MAGIC + bytes(8) + count.to_bytes(8, "little") + rest)
    except InputError:
        return
    assert len(header.tags) == count
    assert rest.endswith(items)


OFFSETS = st.integers(0, 40) | st.sampled_from([2**59, 2**64 - 1])


@given(
    st.lists(st.none() | st.binary(max_size=40) | st.builds(tagged, OFFSETS, st.integers(0, 40))),
    st.sampled_from(["cf32", "cs16", "cu8"]),
    st.integers(1, 3),
)
def test_any_messages_give_samples_in_order_or_one_clear_error(messages, sample_format, channels):
    try:
        placed = spans(reassemble(messages, sample_format, 7, channels))
    except InputError:
        return
    assert all(start + length <= later for (start, length), (later, _) in pairwise(placed))
