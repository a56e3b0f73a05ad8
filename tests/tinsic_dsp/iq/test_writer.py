import io
import json
import sys
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

from tests.commands import ROOT
from tests.tinsic_dsp.iq import forms
from tinsic_dsp import Waveform
from tinsic_dsp.errors import InputError
from tinsic_dsp.iq import Metadata, RecordingWriter, open_recording
from tinsic_dsp.iq.formats.wav import wav_header
from tinsic_dsp.iq.samples.sample_types import SampleType
from tinsic_dsp.iq.writing import level

SAMPLES = forms.noise(channels=2)


@pytest.fixture
def metadata(recordings):
    return Metadata(250e3, 868e6, 1e5, 0.35, Waveform.load(recordings / "nr.toml"), aligned=False)


def write(path, metadata, samples=SAMPLES, **options):
    with RecordingWriter(path, metadata, channels=len(samples), **options) as writer:
        writer.write(samples[:, :300])
        writer.write(samples[:, 300:])
    return writer.destination.files


@pytest.mark.parametrize(
    ("name", "sample_format", "description"),
    [
        ("x.1", None, "SigMF, cf32_le"),
        ("x.sigmf-meta", "ci16_be", "SigMF, ci16_be"),
        ("x.sigmf", "cu8", "SigMF archive, cu8"),
        ("x.sigmf.gz", None, "SigMF archive, cf32_le"),
        ("x.sigmf.xz", None, "SigMF archive, cf32_le"),
        ("x.sigmf.zip", None, "SigMF archive, cf32_le"),
        ("x.CS8", None, "SigMF, ci8"),
        ("x.bin", "cf64", "SigMF, cf64_le"),
        ("x", "wav", "WAV, ci16_le"),
        ("x.wav", "cf32", "WAV, cf32_le"),
        ("a\\b.cs16", None, "SigMF, ci16_le"),
        ("x.npy", None, "NumPy, cf32_le"),
    ],
)
def test_what_is_written_reads_back_with_no_option(
    name, sample_format, description, metadata, tmp_path, caplog
):
    files = write(tmp_path / name, metadata, format=sample_format, full_scale=1)
    assert set(files) == set(tmp_path.iterdir())
    for file in files:
        recording = open_recording(file)
        assert recording.metadata == metadata
        np.testing.assert_allclose(recording.read(), SAMPLES, atol=0.006)
    assert open_recording(files[0]).description == description
    assert not caplog.records


@pytest.mark.parametrize("name", ["x", "x.sigmf", "x.sigmf.gz", "x.sigmf.zip", "x.cf32", "x.npy"])
def test_the_sigmf_package_accepts_what_is_written(name, metadata, tmp_path):
    from sigmf import sigmffile

    files = write(tmp_path / name, metadata, SAMPLES[:1])
    theirs = sigmffile.fromfile(next(file for file in files if ".sigmf" in file.name))
    theirs.validate()
    np.testing.assert_array_equal(theirs.read_samples(), SAMPLES[0])


@pytest.mark.parametrize("sample_format", ["cu8", "cs16", "cs32", "cf32", "cf64"])
def test_libsndfile_reads_the_wav(sample_format, metadata, tmp_path):
    import soundfile

    write(tmp_path / "x.wav", metadata, format=sample_format, full_scale=1)
    values, rate = soundfile.read(tmp_path / "x.wav")
    assert rate == 250_000
    np.testing.assert_allclose(values, forms.columns(SAMPLES), atol=0.004)


def test_a_wav_of_floats_has_the_fields_that_its_tag_demands():
    header = wav_header(SampleType("f", 32), 1, 1e5, 7)
    assert header[header.index(b"fmt ") + 4] == 18
    assert b"fact\4\0\0\0\7\0\0\0" in header
    assert int.from_bytes(header[4:8], "little") == len(header) - 8 + 7 * 8


def test_a_wav_past_4_gib_becomes_rf64(tmp_path):
    import soundfile

    short, long = (wav_header(SampleType("i", 16), 1, 1e5, length) for length in (0, 2**31))
    with (path := tmp_path / "x.wav").open("wb") as file:
        file.write(long)
        file.truncate(len(short) + 2**33)  # sparse
    assert soundfile.info(path).frames == open_recording(path).length == 2**31


def test_numpy_reads_the_npy(metadata, tmp_path):
    write(tmp_path / "x.npy", metadata)
    np.testing.assert_array_equal(np.load(tmp_path / "x.npy").T, SAMPLES)


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_integers_are_fitted_to_the_peak(scale, metadata, tmp_path, caplog):
    write(tmp_path / "x.cs8", metadata, SAMPLES * np.float32(scale))
    assert 120 < np.abs(np.fromfile(tmp_path / "x.cs8", "i1")).max() <= 127
    assert not caplog.records


def test_clipping_after_the_preview_is_reported(metadata, tmp_path, caplog, monkeypatch):
    monkeypatch.setattr(level, "PREVIEW_VALUES", 100)
    write(tmp_path / "x.cs16", metadata, SAMPLES * np.repeat(np.float32([1, 10]), 500))
    assert "clipped" in caplog.text


@pytest.mark.parametrize("name", ["x", "x.wav", "x.npy"])
def test_a_recording_is_readable_before_it_is_closed(name, metadata, tmp_path):
    with RecordingWriter(tmp_path / name, metadata, "cf32") as writer:
        writer.write(SAMPLES[0])
        np.testing.assert_array_equal(open_recording(tmp_path / name).read(), SAMPLES[:1])


def test_nothing_is_overwritten_unless_forced(metadata, tmp_path):
    (data := tmp_path / "x.sigmf-data").write_text("mine")
    with pytest.raises(InputError, match="exists"):
        write(tmp_path / "x", metadata)
    assert (data.read_text(), list(tmp_path.iterdir())) == ("mine", [data])
    write(tmp_path / "x", metadata, force=True)
    assert open_recording(data).length == 1000


@pytest.mark.parametrize(
    ("name", "sample_format", "cause"),
    [
        ("x.cu8", "cs16", "contradicts"),
        ("x.wav", "cs8", "WAV cannot hold"),
        ("x.npy", "cs16", "no complex type"),
        ("x.mat", None, "only read"),
        ("x", "rf32_le", "cannot write the format"),
    ],
)
def test_an_impossible_format_writes_nothing(name, sample_format, cause, metadata, tmp_path):
    with pytest.raises(InputError, match=cause):
        write(tmp_path / name, metadata, format=sample_format)
    assert not list(tmp_path.iterdir())


def test_version_1_of_the_extension_still_opens(metadata):
    frozen = ROOT / "tests" / "data" / "iq" / "version1.sigmf-meta"
    assert json.loads(frozen.read_text())["global"]["core:extensions"][0]["version"] == "1.0.0"
    recording = open_recording(frozen)
    assert recording.metadata == metadata
    np.testing.assert_array_equal(recording.read(), [[0.5, -0.25j, -0.75 + 0.125j]])


def test_version_1_1_of_the_extension_still_opens_and_is_what_is_written(metadata, tmp_path):
    start = datetime(2026, 1, 1, 12, 0, 0, 250_000, UTC)
    metadata = replace(metadata, carrier_spread=1740.0, delay_spread=0.5, start_time=start)
    frozen = open_recording(ROOT / "tests" / "data" / "iq" / "version1.1.cs16")
    meta, _ = write(tmp_path / "x", metadata)
    assert frozen.metadata == open_recording(meta).metadata == metadata
    np.testing.assert_array_equal(frozen.read(), [[0.5, -0.25j, -0.75 + 0.125j]])
    document = json.loads(meta.read_text())
    assert document["global"]["core:extensions"][0]["version"] == "1.1.0"
    assert document["captures"][0]["core:datetime"] == "2026-01-01T12:00:00.250000Z"


def test_a_short_write_to_unbuffered_output_loses_no_sample(monkeypatch):
    class InterruptedPipe(io.BytesIO):
        def write(self, data):
            return super().write(data[:101])

    pipe = InterruptedPipe()
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(pipe))
    with RecordingWriter("-", Metadata(), channels=2) as writer:
        writer.write(SAMPLES)
    np.testing.assert_array_equal(np.frombuffer(pipe.getvalue(), "<c8"), SAMPLES.T.ravel())
