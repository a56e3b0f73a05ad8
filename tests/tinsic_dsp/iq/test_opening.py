import os
import threading

import numpy as np
import pytest

from tests.tinsic_dsp.iq import forms, more_forms
from tinsic_dsp.errors import InputError
from tinsic_dsp.iq import open_recording
from tinsic_dsp.iq.names import metadata_from_name

FORMS = forms.FORMS | more_forms.FORMS


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_samples_back(form, tmp_path, caplog):
    save, bits = FORMS[form]
    samples = forms.noise()
    recording = open_recording(save(tmp_path, samples))
    chunks = list(recording.chunks(128))
    assert max(chunk.samples.shape[1] for chunk in chunks) <= 128
    assert [chunk.start for chunk in chunks[1:]] == [
        chunk.start + chunk.samples.shape[1] for chunk in chunks[:-1]
    ]
    np.testing.assert_allclose(recording.read(), samples, atol=2.0 ** (2 - bits))
    assert not caplog.records


@pytest.mark.parametrize(
    "form",
    [
        "sigmf",
        "cf32",
        "cs16",
        "wav-24",
        "rf64",
        "kiwi",
        "npy",
        "mat",
        "file-meta",
        "file-meta-detached",
    ],
)
def test_a_cut_off_file_is_read_as_far_as_it_goes(form, tmp_path, caplog):
    samples = forms.noise()
    path = FORMS[form][0](tmp_path, samples)
    data = path.with_suffix(".sigmf-data") if form == "sigmf" else path
    os.truncate(data, data.stat().st_size - 401)
    kept = open_recording(path).read()
    assert 880 <= kept.shape[1] < 950
    np.testing.assert_allclose(kept, samples[:, : kept.shape[1]], atol=1e-4)
    assert "cut off" in caplog.text


@pytest.mark.parametrize(
    ("guess", "dtype"),
    [
        ("cf32", "<f4"),
        ("cf64", "<f8"),
        ("cs16", "<i2"),
        ("cs8", "i1"),
        ("cu8", "u1"),
        ("cs32", "<i4"),
        ("cu16", "<u2"),
        ("ci16_be", ">i2"),
        ("cf32_be", ">f4"),
    ],
)
@pytest.mark.parametrize("scale", [1, 0.1])
def test_an_ambiguous_name_asks_for_the_format_and_guesses_it(guess, dtype, scale, tmp_path):
    path = forms.raw("x.bin", dtype)(tmp_path, forms.noise() * np.float32(scale))
    with pytest.raises(InputError, match=f"look like {guess}, so try `format` {guess}"):
        open_recording(path)
    assert open_recording(path, guess).length == 1000


def test_floats_without_noise_are_guessed_despite_the_zeros_of_their_pulses(tmp_path):
    values = np.random.default_rng(0).standard_normal(6000).astype("<f4")
    values[::10] *= 1e-12
    values.tofile(path := tmp_path / "x.bin")
    with pytest.raises(InputError, match="look like cf32,"):
        open_recording(path)


@pytest.mark.parametrize("offset", [(30, 0), (0, -30), (20, 20)])
@pytest.mark.parametrize(
    ("guess", "dtype", "scale", "zero"),
    [("cs8", "i1", 1, 0), ("cu8", "u1", 1, 128), ("cs16", "<i2", 256, 0), ("cs16", "<i2", 2, 0)],
)
def test_a_dc_offset_does_not_mislead_the_guess(guess, dtype, scale, zero, offset, tmp_path):
    values = np.random.default_rng(0).normal(offset, 12, (2000, 2))
    (values * scale + zero).round().astype(dtype).tofile(tmp_path / "x.iq")
    with pytest.raises(InputError, match=f"look like {guess},"):
        open_recording(tmp_path / "x.iq")


@pytest.mark.parametrize(
    ("data", "advice"),
    [
        (np.random.default_rng(0).normal(size=2000).tobytes(), "look like cf64"),
        (np.random.default_rng(0).normal(size=2000).astype("f4").tobytes(), "look like cf32"),
        (np.random.default_rng(0).bytes(8000), "nor do its bytes"),
        (bytes(8000), "nor do its bytes"),
        (np.tile([0.0, -0.0], 1000).astype("f4").tobytes(), "nor do its bytes"),
        (
            forms.quantise(forms.noise() / 500, "<i4").view("u1").reshape(-1, 4)[:, 1:].tobytes(),
            "nor do",
        ),
    ],
    ids=["doubles", "floats", "random", "zeros", "signed zeros", "packed 24 bits"],
)
def test_the_guess_admits_when_it_has_no_clue(data, advice, tmp_path):
    (tmp_path / "x.iq").write_bytes(data)
    with pytest.raises(InputError, match=advice):
        open_recording(tmp_path / "x.iq")


@pytest.mark.parametrize(
    ("name", "rate", "frequency"),
    [
        ("roof-gqrx_20230806_151838_428000000_200000_fc (1).raw", 200e3, 428e6),
        ("g001_433.92M_250k.cu8", 250e3, 433.92e6),
        ("2023-08-05_08-02-00_16000000SPS_2274000000Hz.s8", 16e6, 2274e6),
        ("SDRSharp_20230101_123456Z_100100000Hz_IQ.wav", None, 100.1e6),
        ("HDSDR_20140419_185856Z_8500kHz_RF.wav", None, 8.5e6),
        ("SDRconnect_IQ_20250214_122829_105700000HZ.wav", None, 105.7e6),
        ("baseband_137100000Hz_17-31-42_10-11-2026.wav", None, 137.1e6),
        ("test-868MHz-2.4Msps.cs8", 2.4e6, 868e6),
        ("run_2026_take3k.cf32", None, None),
    ],
)
def test_rate_and_frequency_come_from_the_name(name, rate, frequency):
    found = metadata_from_name(name)
    assert (found.sample_rate, found.frequency) == (rate, frequency)


@pytest.mark.parametrize(
    ("name", "dtype", "kind"),
    [
        ("gqrx_20230806_151838_428000000_200000_fc.raw", "<f4", "cf32_le"),
        ("1SPS_2Hz.s8", "i1", "ci8"),
    ],
)
def test_a_programs_own_name_settles_the_type(name, dtype, kind, tmp_path):
    assert open_recording(forms.raw(name, dtype)(tmp_path, forms.noise())).sample_type.name == kind


def test_content_outranks_the_name_and_an_option_may_not_contradict_it(tmp_path):
    path = forms.wav("PCM_16")(tmp_path, forms.noise()).rename(tmp_path / "x.cf32")
    assert open_recording(path).description == "WAV, ci16_le"
    assert open_recording(path, "cs16").container == open_recording(path, "wav").container == "WAV"
    with pytest.raises(InputError, match="leave out `format`"):
        open_recording(path, "cu8")
    with pytest.raises(InputError, match="leave out `channels`"):
        open_recording(path, channels=2)


def test_raw_channels_are_interleaved(tmp_path):
    samples = forms.noise(channels=3)
    path = forms.raw("x.cf32", "<f4")(tmp_path, samples)
    np.testing.assert_array_equal(open_recording(path, channels=3).read(), samples)


@pytest.mark.parametrize(
    ("name", "content", "options", "cause"),
    [
        ("absent.cf32", None, {}, "no such file"),
        (".", None, {}, "folder"),
        ("x.cf32", b"", {}, "empty"),
        ("x.cf32", b"abc", {}, "no samples"),
        ("x.cf32", bytes(8), {"format": "cf16"}, "unknown format"),
        ("x.cf32", bytes(8), {"channels": 129}, "1 to 128"),
        ("x.sigmf-data", bytes(8), {}, "sigmf-meta is missing"),
        ("x.wav", bytes(80), {}, "WAV"),
        ("x.npy", bytes(80), {}, "header"),
        ("x.mat", bytes(200), {}, "MATLAB"),
    ],
)
def test_bad_input_names_its_cause(name, content, options, cause, tmp_path):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=cause):
        open_recording(tmp_path / name, **options)


def test_standard_input_needs_no_select_as_on_windows(tmp_path, monkeypatch, caplog):
    def sockets_only(*_):
        raise OSError(10038, "not a socket")

    monkeypatch.setattr("select.select", sockets_only)
    with forms.wav("PCM_16")(tmp_path, forms.noise()).open() as file:
        monkeypatch.setattr("sys.stdin", file)
        assert open_recording("-", "cs16").read().size == 1011
    assert "not raw samples but a WAV file" in caplog.text


def test_a_pipe_may_be_cut_inside_a_sample(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    samples = forms.noise()

    def feed():
        with pipe.open("wb", buffering=0) as file:
            for first in range(0, 8000, 1001):
                file.write(samples.tobytes()[first : first + 1001])

    feeder = threading.Thread(target=feed)
    feeder.start()
    np.testing.assert_array_equal(open_recording(pipe, "cf32").read(), samples)
    feeder.join()


def test_a_silent_pipe_can_be_cancelled(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    answers = iter([False, False])
    recording = open_recording(pipe, "cu8", cancelled=lambda: next(answers, True))
    assert recording.read().size == 0
