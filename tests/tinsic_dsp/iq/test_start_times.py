import struct
from datetime import UTC, datetime, timedelta

import pytest

from tests.captures import CAPTURES
from tests.tinsic_dsp.iq import forms, more_forms
from tinsic_dsp.iq import open_recording
from tinsic_dsp.iq.names import metadata_from_name

NOON = datetime(2026, 1, 1, 12, tzinfo=UTC)
LATER = NOON + timedelta(seconds=0.25)
SAMPLES = forms.noise()


def start_of(path):
    return open_recording(path).metadata.start_time


@pytest.mark.parametrize(
    ("sample", "text", "time"),
    [
        (0, "2026-01-01T12:00:00.250000001Z", LATER),
        (0, "2026-01-01T13:00:00+01:00", NOON),
        (0, "2026-01-01 12:00:00", NOON),
        (100, "2026-01-01T12:00:00.001Z", NOON),
        (0, "yesterday", None),
    ],
)
def test_sigmf(sample, text, time, tmp_path):
    captures = [{"sample_start": sample, "datetime": text}]
    assert start_of(forms.sigmf_pair(tmp_path / "x", SAMPLES.tobytes(), captures=captures)) == time


@pytest.mark.parametrize(
    ("later", "seconds"),
    [
        ({"datetime": "2026-01-01T17:00:00Z"}, 5 * 3600),
        ({"datetime": "2026-01-01T12:00:00.25Z"}, 0.25),
        ({"datetime": "2026-01-01T12:00:01Z"}, 0.001),  # it may have been rounded
        ({"datetime": "2026-01-01T12:00:00Z"}, 0.001),  # copied from the first
        ({"datetime": "2026-01-01T17:00:00Z", "global_index": 300}, 0.003),
    ],
)
def test_a_later_capture_is_timed_by_its_own_date(later, seconds, tmp_path):
    first = {"sample_start": 0, "datetime": "2026-01-01T12:00:00Z"}
    captures = [first, {"sample_start": 100, **later}]
    path = forms.sigmf_pair(tmp_path / "x", SAMPLES.tobytes(), captures=captures)
    _, second = open_recording(path).chunks()
    assert (second.origin - second.epoch) / 1e5 == pytest.approx(seconds)


def test_a_date_that_cannot_be_read_is_named(tmp_path, caplog):
    captures = [{"sample_start": 0, "datetime": "yesterday"}]
    open_recording(forms.sigmf_pair(tmp_path / "x", SAMPLES.tobytes(), captures=captures))
    assert "core:datetime is not an ISO 8601 date" in caplog.text


@pytest.mark.parametrize(
    ("auxi", "time"),
    [
        (struct.pack("<8H", 2026, 1, 4, 1, 12, 0, 0, 250) + bytes(148), LATER),
        ('<?xml version="1.0"?><Definition UTCSeconds="1767268800"/>'.encode("utf-16"), NOON),
        (bytes(164), None),
    ],
    ids=["binary", "xml", "blank"],
)
def test_wav(auxi, time, tmp_path):
    chunks = more_forms.chunk(b"data", bytes(40)), more_forms.chunk(b"auxi", auxi)
    assert start_of(more_forms.riff(tmp_path / "x.wav", *chunks)) == time


@pytest.mark.parametrize(("stamp", "time"), [(1_767_268_800_250, LATER), (1_767_268_800, NOON)])
def test_sdrangel_in_milliseconds_or_seconds(stamp, time, tmp_path):
    metadata = open_recording(more_forms.sdriq(16, stamp)(tmp_path, SAMPLES)).metadata
    assert (metadata.start_time, metadata.sample_rate, metadata.frequency) == (time, 1e5, 868.3e6)


def test_file_meta_only_if_the_radios_clock_was_set(tmp_path):
    path = forms.file_meta(detached=False)(tmp_path, SAMPLES)
    assert start_of(path) == datetime.fromtimestamp(1_700_000_000, UTC)
    assert start_of(CAPTURES / "filemeta_sc16.dat") is None


@pytest.mark.parametrize(
    ("name", "time"),
    [
        ("SDRSharp_20260101_120000Z_868300000Hz_IQ.wav", NOON),
        ("gqrx_20260101_120000_428000000_200000_fc.raw", NOON),
        ("20260101T120000Z_7000000_iq.wav", NOON),
        ("2026-01-01_12-00-00_16000000SPS_2274000000Hz.s8", NOON),
        ("RTL-SDR-20260101_120000-868_3MHz-2_4MSps.complex16s", None),  # local time
        ("HDSDR_20261301_120000Z_8500kHz_RF.wav", None),
    ],
)
def test_names(name, time):
    assert metadata_from_name(name).start_time == time
