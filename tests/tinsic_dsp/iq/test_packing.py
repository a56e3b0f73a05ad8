"""Compressed files and archives, and formats that are only named."""

import gzip
import os
import struct
import tracemalloc

import numpy as np
import pytest

from tests.tinsic_dsp.iq import forms, more_forms
from tinsic_dsp import InputError
from tinsic_dsp.iq import open_recording
from tinsic_dsp.iq.storage import stored

SAMPLES = forms.noise()


def test_the_name_inside_gives_type_and_rate(tmp_path):
    save = more_forms.archived(forms.raw("g001_868.3M_250k.cu8", "u1"), "zip")
    recording = open_recording(save(tmp_path, SAMPLES))
    assert (recording.sample_type.name, recording.metadata.sample_rate) == ("cu8", 250e3)


def test_the_format_is_guessed_from_the_unpacked_bytes(tmp_path):
    path = more_forms.compressed(forms.raw("x.bin", "<i2"), gzip, ".gz")(tmp_path, SAMPLES)
    with pytest.raises(InputError, match="try `format` cs16"):
        open_recording(path)


def test_several_files_in_an_archive_need_a_choice(tmp_path):
    files = [
        forms.raw(name, "<f4")(tmp_path, forms.noise(n))
        for name, n in [("a.cf32", 5), ("b.cf32", 7)]
    ]
    path = forms.pack(tmp_path / "x.zip", {file.name: file for file in files})
    with pytest.raises(InputError, match=r"a\.cf32, b\.cf32.*`dataset`"):
        open_recording(path)
    assert open_recording(path, dataset="b.cf32").length == 7


@pytest.mark.parametrize("name", ["x.sigmf-meta", "x.sigmf-data.gz"])
def test_the_data_of_a_sigmf_pair_may_be_compressed(name, tmp_path):
    data = forms.sigmf_pair(tmp_path / "x", SAMPLES.tobytes()).with_suffix(".sigmf-data")
    more_forms.compressed(lambda *_: data, gzip, ".gz")(tmp_path, SAMPLES)
    np.testing.assert_array_equal(open_recording(tmp_path / name).read(), SAMPLES)


def test_a_cut_off_gzip_file_is_read_as_far_as_it_goes(tmp_path, caplog):
    path = more_forms.FORMS["cs16.gz"][0](tmp_path, SAMPLES)
    os.truncate(path, path.stat().st_size // 2)
    kept = open_recording(path).read()
    assert 400 < kept.size < 500
    np.testing.assert_allclose(kept, SAMPLES[:, : kept.size], atol=1e-4)
    assert caplog.text.count("cut off or damaged") == 1


def test_packing_and_unpacked_arrays_have_limits(tmp_path, monkeypatch):
    data = SAMPLES.tobytes()
    for _ in range(5):
        data = gzip.compress(data)
    (tmp_path / "x.cf32").write_bytes(data)
    with pytest.raises(InputError, match="more than 4 deep"):
        open_recording(tmp_path / "x.cf32")
    monkeypatch.setattr(stored, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="limit of 1,000 bytes"):
        open_recording(more_forms.npz(tmp_path, SAMPLES)).read()


def test_compressed_matlab_slots_take_little_memory(tmp_path):
    samples = forms.noise(4 * 4096)
    recording = open_recording(forms.mat(tmp_path, samples.reshape(4, -1), compressed=True))
    tracemalloc.start()
    read = recording.read()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    np.testing.assert_array_equal(read, samples)
    assert peak < 20e6


def vita_49(size):
    """A context packet, then data packets with a stream identifier."""
    words = 2 + size // 4
    packets = [struct.pack(">HHI", 0x1000 | n % 16, words, 1) + bytes(size) for n in range(14, 20)]
    return struct.pack(">HHII", 0x4000, 3, 1, 0) + b"".join(packets)


@pytest.mark.parametrize(
    ("name", "head", "kind"),
    [
        ("x.cu8", b"\x28\xb5\x2f\xfd", "zstd"),
        ("x.zst", b"P*M\x18\4\0\0\0size\x28\xb5\x2f\xfd", "zstd"),
        ("x.wav", b"fLaC", "FLAC"),
        ("x.ziq", b"ZIQ_", "SatDump"),
        ("x.mat", b"# Created by Octave 8.4\n", "Octave.*-v7"),
        ("x.bin", vita_49(1440), "VITA 49"),
        ("x.cs16", vita_49(8192), "VITA 49"),
        ("x.sdriq", b"old", "SDRangel"),
        ("x.jsonl", b'{"frame": 0}\n' * 9000, "is text"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_read_is_named_and_not_called_damaged(name, head, kind, tmp_path):
    (tmp_path / name).write_bytes(head + SAMPLES.tobytes())
    with pytest.raises(InputError, match=kind) as refusal:
        open_recording(tmp_path / name)
    assert not any(word in str(refusal.value) for word in (" damaged", "look like"))


def test_matlab_4_is_named(tmp_path):
    from scipy.io import savemat

    savemat(tmp_path / "x.mat", {"rx": SAMPLES}, format="4")
    with pytest.raises(InputError, match="MATLAB version 4"):
        open_recording(tmp_path / "x.mat")


LFS = "version https://git-lfs.github.com/spec/v1\noid sha256:4d7a\nsize 8000000\n"


@pytest.mark.parametrize(
    ("name", "text", "kind"),
    [
        ("x.cf32", LFS, "Git LFS"),
        ("x.cu8", "<html>\n<title>Sign in</title>\n</html>\n", "is text"),
        ("x.dat", ",".join(map(str, SAMPLES[0].real)), "single line"),
    ],
    ids=["pointer", "page", "row"],
)
def test_text_is_not_taken_for_raw_samples(name, text, kind, tmp_path, caplog):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=kind):
        open_recording(tmp_path / name)
    open_recording(tmp_path / name, "cu8")
    assert kind in caplog.text


def test_text_in_place_of_sigmf_data_is_pointed_out(tmp_path, caplog):
    open_recording(forms.sigmf_pair(tmp_path / "x", LFS.encode()))
    assert "Git LFS" in caplog.text


def test_a_spreadsheet_is_named(tmp_path):
    (part := tmp_path / "part").write_text("<xml/>\n")
    path = forms.pack(tmp_path / "x.zip", {"[Content_Types].xml": part, "_rels/.rels": part})
    with pytest.raises(InputError, match=r"spreadsheet.*CSV"):
        open_recording(path.rename(tmp_path / "x.xlsx"))


def test_a_member_that_is_passed_over_is_named_and_can_be_chosen(tmp_path, caplog):
    (notes := tmp_path / "notes.csv").write_text("1,2\n3,4\n")
    capture = more_forms.CS16(tmp_path, SAMPLES)
    path = forms.pack(tmp_path / "x.zip", {"gains.csv": notes, "capture.bin": capture})
    assert open_recording(path).container == "CSV"
    assert caplog.text.count("also holds capture.bin") == 1
    assert open_recording(path, "cs16", dataset="capture.bin").length == 1000
    with pytest.raises(InputError, match="choose one of these"):
        open_recording(path, dataset="absent")


def test_arrays_of_one_name_in_two_folders_need_a_choice(tmp_path):
    file = forms.npy(np.ravel)(tmp_path, SAMPLES)
    with pytest.raises(InputError, match="a/x, b/x"):
        open_recording(forms.pack(tmp_path / "x.zip", {"a/x.npy": file, "b/x.npy": file}))


def test_a_tar_file_that_is_cut_off_between_samples_is_reported(tmp_path, caplog):
    path = forms.pack(tmp_path / "x.tar", {"x.cs16": more_forms.CS16(tmp_path, SAMPLES)})
    os.truncate(path, 4096)
    assert open_recording(path).read().size < 1000
    assert "cut off" in caplog.text
