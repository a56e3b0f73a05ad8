from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from blocks.gnuradio.reassembly import Reassembler
from blocks.gnuradio.tags import MAGIC, Tag, TagHeader, split_header
from tests.captures import CAPTURES, RAMP, load_capture, to_value
from tinsic_dsp import InputError
from tinsic_dsp.iq.samples.sample_types import SampleType
from tinsic_dsp.iq.samples.timeline import Timeline

STREAMS = sorted(path.stem for path in CAPTURES.glob("stream_*.bin"))
DATA = RAMP.astype("<c8").tobytes()


def reassemble(messages, sample_format="cf32", frame_samples=1):
    stream = Reassembler(Timeline("x", SampleType.named(sample_format), 1), frame_samples)
    return [chunk for message in messages for chunk in stream.push(message)] + [*stream.drain()]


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


def test_a_sender_that_starts_again_begins_a_new_frame(caplog):
    messages = [tagged(offset, 80) for offset in (0, 10, 0, 10)]
    assert spans(reassemble(messages, frame_samples=50)) == [(0, 20), (50, 20)]
    assert "started again" in caplog.text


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
