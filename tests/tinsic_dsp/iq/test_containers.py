import os
import struct

import numpy as np
import pytest

from tests.tinsic_dsp.iq import forms, more_forms
from tinsic_dsp.errors import InputError
from tinsic_dsp.iq import open_recording
from tinsic_dsp.iq.arrays import variables


def with_chunk(path, name, body, at):
    data = path.read_bytes()
    at = len(data) if at is None else at
    padded = body + bytes(len(body) % 2)
    path.write_bytes(data[:at] + name + struct.pack("<I", len(body)) + padded + data[at:])
    return path


@pytest.mark.parametrize(
    "auxi",
    [
        bytes(32) + struct.pack("<I", 868_300_000) + bytes(129),
        '<?xml version="1.0"?><Definition RadioCenterFreq="868300000"/>'.encode("utf-16"),
    ],
    ids=["binary", "xml"],
)
def test_wav_gives_rate_and_centre_frequency(auxi, tmp_path):
    path = with_chunk(forms.wav("PCM_16")(tmp_path, forms.noise()), b"auxi", auxi, at=12)
    metadata = open_recording(path).metadata
    assert (metadata.sample_rate, metadata.frequency) == (forms.RATE, 868.3e6)


def test_a_chunk_after_the_wav_data_is_not_samples(tmp_path):
    path = with_chunk(forms.wav("PCM_16")(tmp_path, forms.noise()), b"LIST", bytes(40), at=None)
    assert open_recording(path).read().size == 1000


def test_a_wav_length_that_wrapped_is_unwrapped(tmp_path):
    path = forms.wav("PCM_16")(tmp_path, forms.noise())
    os.truncate(path, path.stat().st_size + 2**32)  # sparse, so it takes no room
    assert open_recording(path).length == 1000 + 2**30


def test_pairs_of_wav_channels_are_antennas(tmp_path):
    samples = forms.noise(channels=2)
    np.testing.assert_array_equal(
        open_recording(forms.wav("FLOAT")(tmp_path, samples)).read(), samples
    )


def test_compressed_wav_is_refused(tmp_path):
    with pytest.raises(InputError, match="PCM or floating point"):
        open_recording(forms.wav("ULAW")(tmp_path, forms.noise()))


@pytest.mark.parametrize(
    "save",
    [
        forms.npy(np.array),
        forms.npy(np.transpose),
        forms.npy(lambda x: x.T.copy()),
        forms.mat,
        forms.mat73,
    ],
)
def test_the_short_axis_of_an_array_is_antennas(save, tmp_path):
    samples = forms.noise(channels=3)
    np.testing.assert_array_equal(open_recording(save(tmp_path, samples)).read(), samples)


@pytest.mark.parametrize("shape", [(58, 512), (116, 512)])
def test_rows_of_a_slots_length_are_slots(shape, tmp_path):
    samples = forms.noise(shape[0] * 512)
    recording = open_recording(forms.npy(lambda x: x.reshape(shape))(tmp_path, samples))
    assert recording.metadata.idle_omitted
    np.testing.assert_array_equal(recording.read(), samples)


def test_channels_overrules_the_reading_as_slots(tmp_path):
    path = forms.npy(np.array)(tmp_path, forms.noise(512, channels=8))
    assert open_recording(path, channels=8).read().shape == (8, 512)


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (np.array([{}, {}]), "not numbers"),
        (np.zeros((200, 200), complex), "neither"),
        (np.zeros((4, 4, 4), complex), "shaped"),
        (np.zeros(0, complex), "empty"),
    ],
)
def test_an_array_that_is_no_signal_is_refused(array, cause, tmp_path):
    np.save(tmp_path / "x.npy", array)
    with pytest.raises(InputError, match=cause):
        open_recording(tmp_path / "x.npy")


@pytest.mark.parametrize("save", [forms.mat, forms.mat73])
def test_matlab_gives_its_sample_rate(save, tmp_path):
    assert open_recording(save(tmp_path, forms.noise())).metadata.sample_rate == forms.RATE


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("arrange", [np.transpose, lambda x: x.astype(complex).reshape(-1, 512)])
def test_a_long_matlab_array_is_read_in_pieces(arrange, compressed, tmp_path):
    samples = forms.noise(200 * 512)
    recording = open_recording(forms.mat(tmp_path, arrange(samples), compressed))
    np.testing.assert_array_equal(recording.read(100), samples[:, :100])
    np.testing.assert_array_equal(recording.read(), samples)


def test_two_matlab_signals_need_a_choice(tmp_path):
    from scipy.io import savemat

    savemat(tmp_path / "x.mat", {"tx": forms.noise(40), "rx": forms.noise(50)})
    with pytest.raises(InputError, match=r"tx, rx.*`dataset`"):
        open_recording(tmp_path / "x.mat")
    assert open_recording(tmp_path / "x.mat", dataset="rx").length == 50


@pytest.mark.parametrize("in_struct", [False, True])
def test_a_time_axis_is_not_taken_for_the_signal(in_struct, tmp_path):
    from scipy.io import savemat

    samples, path = forms.noise(50), tmp_path / "x.mat"
    parts = {"I": samples.real, "Q": samples.imag}
    savemat(path, {"t": np.arange(50) / 1e5, **({"capture": parts} if in_struct else parts)})
    np.testing.assert_array_equal(open_recording(path).read(), samples)
    assert open_recording(path, dataset="t").dataset == "t"


def test_a_real_vector_that_is_no_time_axis_needs_a_choice(tmp_path):
    samples = forms.noise(50)
    np.savez(tmp_path / "x.npz", t=np.arange(50), real_only=samples.real, rx=samples)
    with pytest.raises(InputError, match=r"holds real_only, rx;"):
        open_recording(tmp_path / "x.npz")


@pytest.mark.parametrize("form", ["mat-struct", "mat-cell", "mat-i-q", "npz", "hdf5-group"])
def test_the_rate_is_found_beside_the_signal(form, tmp_path):
    path = more_forms.FORMS[form][0](tmp_path, forms.noise())
    assert open_recording(path).metadata.sample_rate == forms.RATE


def test_a_field_or_any_two_parts_can_be_chosen(tmp_path):
    x = forms.noise()
    saved = {"rx": x, "a": {"iq": 2 * x, "fs": 5}, "b": {"u": x.real, "v": x.imag, "fs": 7}}
    path = more_forms.mat(lambda _: saved)(tmp_path, x)
    for dataset, samples, rate in [(None, x, None), ("iq", 2 * x, 5), ("b.u,b.v", x, 7)]:
        recording = open_recording(path, dataset=dataset)
        np.testing.assert_array_equal(recording.read(), samples)
        assert recording.metadata.sample_rate == rate


def test_a_matlab_file_at_its_limit_is_read_and_one_beyond_is_refused(tmp_path, monkeypatch):
    path = more_forms.mat(lambda x: {"a": 1, "b": 2, "rx": x})(tmp_path, forms.noise())
    monkeypatch.setattr(variables, "MAX_VARIABLES", 3)
    assert open_recording(path).length == 1000
    monkeypatch.setattr(variables, "MAX_VARIABLES", 2)
    with pytest.raises(InputError, match="limit of 2 variables"):
        open_recording(path)


def test_wav_files_joined_end_to_end_are_read_whole(tmp_path):
    path = forms.wav("FLOAT")(tmp_path, samples := forms.noise())
    path.write_bytes(2 * path.read_bytes())
    np.testing.assert_array_equal(open_recording(path).read(), np.tile(samples, 2))


def test_a_variable_that_is_passed_over_is_named(tmp_path, caplog):
    saved = {"window": np.ones(64), "capture": {"iq": forms.noise()}}
    open_recording(more_forms.mat(lambda _: saved)(tmp_path, None))
    assert caplog.text.count("also holds capture.iq") == 1


def test_a_dataset_that_chooses_nothing_is_pointed_out(tmp_path, caplog):
    open_recording(more_forms.CS16(tmp_path, forms.noise()), dataset="rx")
    assert "`dataset` is ignored" in caplog.text


@pytest.mark.parametrize("name", ["I,Q", "rx"])
def test_an_npz_file_may_hold_flags_and_any_name(name, tmp_path):
    np.savez(tmp_path / "x.npz", **{name: forms.noise()}, valid=np.ones(1000, bool))
    np.testing.assert_array_equal(open_recording(tmp_path / "x.npz").read(), forms.noise())


@pytest.mark.parametrize("fields", [("re", "im"), ("Real", "Imag"), ("Q", "I")])
def test_records_of_i_and_q_are_complex_numbers(fields, tmp_path):
    import h5py

    records = np.arange(80, dtype="<i2").view([(field, "<i2") for field in fields])
    first, second = (records[field] for field in fields)
    samples = second + 1j * first if fields[0] == "Q" else first + 1j * second
    np.save(tmp_path / "x.npy", records)
    with h5py.File(tmp_path / "x.h5", "w") as file:
        file["rx"] = records
    for name in ("x.npy", "x.h5"):
        np.testing.assert_array_equal(open_recording(tmp_path / name).read(), [samples])


def test_only_matlab_reverses_the_axes_of_an_hdf5_array(tmp_path):
    import h5py

    samples = forms.noise(128 * 512)
    with h5py.File(tmp_path / "x.h5", "w") as file:
        file["rx"] = samples.reshape(128, 512)
    np.testing.assert_array_equal(open_recording(tmp_path / "x.h5").read(), samples)


@pytest.mark.parametrize("stated", [0x7FFFF000, 0x80000000, 0xFFFFFFFF])
def test_a_wav_that_was_written_to_a_pipe_is_not_called_cut_off(stated, tmp_path, caplog):
    path = forms.wav("PCM_16", stated_length=stated)(tmp_path, forms.noise())
    assert open_recording(path).read().size == 1000
    assert not caplog.records


def test_damage_among_a_wavs_data_chunks_is_reported(tmp_path, caplog):
    path = more_forms.kiwi(tmp_path, forms.noise())
    data = path.read_bytes()
    path.write_bytes(data[:2000] + data[2100:])
    assert open_recording(path).read().size == 512
    assert "cut off after 512" in caplog.text
