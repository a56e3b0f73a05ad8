import io
import json
import os
import tarfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.tinsic_dsp.iq import forms
from tinsic_dsp.errors import InputError
from tinsic_dsp.iq import open_recording
from tinsic_dsp.iq.sigmf import documents
from tinsic_dsp.iq.sigmf import meta as sigmf_meta

SAMPLES = forms.noise(300)
DATA = SAMPLES.tobytes()
WIDE = [
    f"{n}_{order}" for n in ("f32", "f64", "i32", "i16", "u32", "u16") for order in ("le", "be")
]


def placed(path):
    return [(c.start, c.origin, c.samples.shape[1]) for c in open_recording(path).chunks()]


@pytest.mark.parametrize("datatype", [field + n for field in "cr" for n in [*WIDE, "i8", "u8"]])
def test_every_datatype_reads_as_in_the_sigmf_package(datatype, tmp_path):
    from sigmf import sigmffile

    order = ">" if datatype.endswith("be") else "<"
    dtype = f"{order}{datatype[1]}{int(datatype[2:4]) // 8}"
    data = forms.quantise(SAMPLES, dtype).tobytes()
    path = forms.sigmf_pair(tmp_path / "x", data, datatype, num_channels=3)
    expected = sigmffile.fromfile(path).read_samples().T
    np.testing.assert_allclose(open_recording(path).read(), expected, atol=1e-7)


def test_two_real_channels_are_i_and_q(tmp_path):
    path = forms.sigmf_pair(tmp_path / "x", DATA, "rf32_le", num_channels=2)
    np.testing.assert_array_equal(open_recording(path).read(), SAMPLES)


@pytest.mark.parametrize("ending", ["", ".sigmf-meta", ".sigmf-data"])
def test_either_file_or_the_stem_names_a_pair(ending, tmp_path):
    forms.sigmf_pair(tmp_path / "at.868.3", DATA, captures=[{"sample_start": 0, "frequency": 8e8}])
    recording = open_recording(tmp_path / f"at.868.3{ending}")
    assert (recording.length, recording.metadata.frequency) == (300, 8e8)


def test_a_dataset_under_another_name_finds_its_metadata(tmp_path):
    forms.sigmf_with_headers(tmp_path, SAMPLES)
    np.testing.assert_array_equal(open_recording(tmp_path / "x.dat").read(), SAMPLES)


@pytest.mark.parametrize("offset", [0, 1000])
def test_a_jump_in_the_global_index_is_a_gap(offset, tmp_path, caplog):
    indices = [(0, 7000), (100, 7150), (200, 7250), (250, 10**15)]
    captures = [{"sample_start": offset + s, "global_index": g} for s, g in indices]
    path = forms.sigmf_pair(tmp_path / "x", DATA, captures=captures, offset=offset)
    assert placed(path) == [
        (0, offset, 100),
        (150, offset + 100, 100),
        (250, offset + 200, 50),
        (10**15 - 7000, offset + 250, 50),
    ]
    assert "50 lost samples at sample 100" in caplog.text


def test_a_wrong_checksum_is_reported_after_the_samples(tmp_path, caplog):
    path = forms.sigmf_pair(tmp_path / "x", DATA, sha512="0" * 128)
    assert open_recording(path).read().size == 300
    assert "checksum" in caplog.text


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_metadata_may_be_saved_as_on_windows(encoding, tmp_path):
    path = forms.sigmf_pair(tmp_path / "x", DATA)
    text = json.dumps(json.loads(path.read_text()), indent=1).replace("\n", "\r\n")
    path.write_bytes(text.encode(encoding))
    np.testing.assert_array_equal(open_recording(path).read(), SAMPLES)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"core:datatype": "cf16_le"}, "datatype 'cf16_le' is unknown"),
        ({"core:num_channels": 0}, "0 channels"),
        ({"core:sample_rate": "fast"}, "core:sample_rate"),
        ({"core:dataset": "../x.sigmf-data"}, "same folder"),
        ({"core:dataset": "absent"}, "absent is missing"),
        ({"core:metadata_only": True}, "metadata_only"),
        ({"core:extensions": [{"name": "tinsic", "version": "2.0.0"}]}, "upgrade"),
        ({"core:extensions": [{"name": "packing", "optional": False}]}, "extension 'packing'"),
        ({"tinsic:waveform": {"version": 9}}, "tinsic:waveform.*version 9"),
        ({"deep": json.loads("[" * 70 + "]" * 70)}, "limit of 64 levels"),
    ],
)
def test_bad_metadata_name_their_cause(fields, cause, tmp_path):
    path = forms.sigmf_pair(tmp_path / "x", DATA)
    document = json.loads(path.read_text())
    document["global"] |= fields
    path.write_text(json.dumps(document))
    with pytest.raises(InputError, match=cause):
        open_recording(path)


def test_a_dataset_outranks_metadata_only_and_notes_need_no_support(tmp_path):
    notes = [{"name": "antenna", "version": "1.0.0", "optional": False}]
    path = forms.sigmf_pair(tmp_path / "x", DATA, dataset="y", metadata_only=True, extensions=notes)
    assert open_recording(path).length == 300


def test_oversized_metadata_are_refused(tmp_path):
    path = forms.sigmf_pair(tmp_path / "x", DATA)
    os.truncate(path, sigmf_meta.MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit"):
        open_recording(path)


JSON_VALUES = st.recursive(
    st.none() | st.integers() | st.text('[]{}"\\\n1, é'),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text('["\\'), inner, max_size=3),
)


@given(JSON_VALUES)
def test_any_foreign_field_survives_being_written_again(value):
    document = {"global": {"other": value, "brackets": "[" * 99}, "annotations": [{"x": value}]}
    assert sigmf_meta.parse_document(documents.render(document).decode(), "x") == document


def test_an_archive_of_two_recordings_needs_a_choice(tmp_path):
    forms.sigmf_pair(tmp_path / "a", DATA)
    forms.sigmf_pair(tmp_path / "b", DATA, "ci16_le")
    path = forms.pack(tmp_path / "two.sigmf", {f"d/{f.name}": f for f in tmp_path.iterdir()})
    with pytest.raises(InputError, match="`dataset`"):
        open_recording(path)
    assert [open_recording(path, dataset=name).length for name in "ab"] == [300, 600]


def test_an_archive_is_not_unpacked_and_its_links_are_not_followed(tmp_path):
    (tmp_path / "inner").mkdir()
    meta = forms.sigmf_pair(tmp_path / "x", DATA)
    data = meta.with_suffix(".sigmf-data")
    members = {"../y.sigmf-meta": meta, "../y.sigmf-data": data}
    path = forms.pack(tmp_path / "inner" / "y.sigmf", members)
    before = set(tmp_path.rglob("*"))
    np.testing.assert_array_equal(open_recording(path).read(), SAMPLES)
    assert set(tmp_path.rglob("*")) == before

    (link := tmp_path / "link").symlink_to(data)
    with pytest.raises(InputError, match="sigmf-data is missing"):
        open_recording(forms.pack(path, {"y.sigmf-meta": meta, "y.sigmf-data": link}))


def test_oversized_metadata_in_an_archive_are_refused(tmp_path):
    with tarfile.open(tmp_path / "x.sigmf.gz", "w:gz", compresslevel=1) as tar:
        entry = tarfile.TarInfo("x.sigmf-meta")
        entry.size = sigmf_meta.MAX_BYTES + 1
        tar.addfile(entry, io.BytesIO(bytes(entry.size)))
    with pytest.raises(InputError, match="limit"):
        open_recording(tmp_path / "x.sigmf.gz")


@pytest.mark.parametrize("suffix", [".sigmf", ".sigmf.gz", ".sigmf.xz"])
def test_a_cut_off_archive_is_read_as_far_as_it_goes(suffix, tmp_path, caplog):
    samples = forms.noise(20_000)
    meta = forms.sigmf_pair(tmp_path / "x", samples.tobytes())
    members = {file.name: file for file in (meta, meta.with_suffix(".sigmf-data"))}
    path = forms.pack(tmp_path / f"y{suffix}", members)
    os.truncate(path, path.stat().st_size * 3 // 4)
    kept = open_recording(path).read()
    assert 12_000 < kept.shape[1] < 17_000
    np.testing.assert_array_equal(kept, samples[:, : kept.shape[1]])
    assert "cut off" in caplog.text
