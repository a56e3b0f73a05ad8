import json
import shutil
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

from tests.tinsic_dsp.iq import forms, more_forms
from tinsic_dsp import InputError, Waveform
from tinsic_dsp.iq import Metadata, RecordingWriter, open_recording
from tinsic_dsp.iq.messages import Message
from tinsic_dsp.iq.trust import overruled
from tinsic_dsp.iq.writing.annotations import Annotations

SAMPLES = forms.noise()
USED = Metadata(
    400e3,
    868e6,
    100e3,
    0.2,
    Waveform.load("hop"),
    aligned=False,
    carrier_spread=0.0,
    delay_spread=1.5,
    start_time=datetime(2026, 1, 2, 3, 4, 5, 600, UTC),
)


def annotate(path, used=None, starts=(0,), complete=True, **hints):
    notes = Annotations(open_recording(path, **hints), used)
    for start in starts:
        notes.add(Message(start // 100, 1, "abc", start, [1j], 3.0), sample_count=10)
    notes.save(complete)
    return notes.path


def write(path, metadata, samples=SAMPLES):
    with RecordingWriter(path, metadata, channels=len(samples), full_scale=1) as writer:
        writer.write(samples)
    return path


@pytest.mark.parametrize("form", ["cs16", "cs16.gz", "csv"])
def test_a_sidecar_stores_what_was_used(form, tmp_path, caplog):
    path = (forms.FORMS | more_forms.FORMS)[form][0](tmp_path, SAMPLES)
    meta = annotate(path, USED)
    assert open_recording(path).metadata == open_recording(meta).metadata == USED
    assert json.loads(meta.read_text())["global"]["core:extensions"][0]["version"] == "1.1.0"
    assert not caplog.records


def test_options_outrank_a_sidecar_and_can_correct_it(tmp_path, caplog):
    path = forms.raw("x.bin", "u1")(tmp_path, SAMPLES)
    annotate(path, format="cs8", channels=2)
    annotate(path, format="cu8", channels=1)
    assert f"taken as cu8 from `format`, though {path}.sigmf-meta says ci8" in caplog.text
    np.testing.assert_allclose(open_recording(path).read(), SAMPLES, atol=0.01)


def test_a_header_outranks_a_sidecar_which_outranks_the_name(tmp_path, caplog):
    path = write(tmp_path / "x_433M_50k.wav", Metadata(400e3, 868e6, 1e5))
    forms.wav("PCM_16")(tmp_path, SAMPLES).replace(path)
    assert open_recording(path).metadata == Metadata(forms.RATE, 868e6, 1e5)
    assert (
        f"100,000 from the header of {path}, though {path}.sigmf-meta says 400,000" in caplog.text
    )
    assert f"868,000,000 from {path}.sigmf-meta, though the name x_433M_50k.wav" in caplog.text


@pytest.mark.parametrize("field", ["sample_rate", "carrier_spread", "delay_spread"])
def test_an_option_outranks_all_and_the_conflict_is_named(field, caplog):
    assert overruled(USED, Metadata(**{field: 7.0})) == replace(USED, **{field: 7.0})
    assert f"{field.replace('_', ' ')} is taken as 7 from the options" in caplog.text


def test_rounding_in_a_header_or_a_name_is_no_conflict(tmp_path, caplog):
    metadata = Metadata(250_000.25, 868.31e6, 1e5)
    assert open_recording(write(tmp_path / "868.3M_100k.wav", metadata)).metadata == metadata
    assert not caplog.records


def test_the_sidecar_of_an_earlier_recording_is_ignored_and_kept(tmp_path, caplog):
    path = forms.raw("x.cf32", "<f4")(tmp_path, SAMPLES)
    earlier = annotate(path, USED).read_bytes()
    forms.noise(seed=1).tofile(path)
    assert open_recording(path).metadata == Metadata()
    assert "x.cf32.sigmf-meta is ignored" in caplog.text
    annotate(path, Metadata(5e3))
    assert open_recording(path).metadata == Metadata(5e3)
    assert (tmp_path / "x.cf32.sigmf-meta.old").read_bytes() == earlier


def test_a_written_sidecar_outlasts_processing_in_place_with_a_warning(tmp_path, caplog):
    path = write(tmp_path / "x.cf32", USED)
    (2 * SAMPLES).tofile(path)
    recording = open_recording(path)
    assert (recording.metadata, recording.read().size) == (USED, 1000)
    assert f"checksum in {path}.sigmf-meta" in caplog.text


def test_a_sidecar_follows_a_copy_of_its_file_but_no_other_file(tmp_path):
    samples = forms.noise(channels=3)
    write(tmp_path / "a.cf32", USED, samples)
    for ending in ("", ".sigmf-meta"):
        shutil.copy(tmp_path / f"a.cf32{ending}", tmp_path / f"b.cf32{ending}")
    np.testing.assert_array_equal(open_recording(tmp_path / "b.cf32").read(), samples)
    SAMPLES.tofile(tmp_path / "b.cf32")
    assert open_recording(tmp_path / "b.cf32").metadata == Metadata()


def test_the_metadata_of_a_pair_are_no_sidecar(tmp_path):
    forms.sigmf_pair(tmp_path / "x.cs16", SAMPLES.tobytes())
    path = more_forms.CS16(tmp_path, SAMPLES)
    assert open_recording(path).description == "raw, ci16_le"
    with pytest.raises(InputError, match="belongs to a SigMF pair"):
        annotate(path)


def test_each_dataset_has_a_sidecar_of_its_own(tmp_path):
    path = more_forms.mat(lambda x: {"a": x, "b": x})(tmp_path, SAMPLES)
    annotate(path, Metadata(1e3), dataset="a")
    assert open_recording(path, dataset="b").metadata == Metadata()
    annotate(path, Metadata(2e3), dataset="b")
    assert [open_recording(path, dataset=n).metadata.sample_rate for n in "ab"] == [1e3, 2e3]


def test_128_antennas_in_an_array_are_not_taken_for_slots(tmp_path):
    samples = forms.noise(200, channels=128)
    np.testing.assert_array_equal(
        open_recording(write(tmp_path / "x.npy", USED, samples)).read(), samples
    )


@pytest.mark.parametrize(("complete", "starts"), [(True, [100]), (False, [100, 200])])
def test_an_unfinished_run_keeps_the_annotations_it_did_not_reach(complete, starts, tmp_path):
    path = more_forms.CS16(tmp_path, SAMPLES)
    annotate(path, starts=[0, 100, 200])
    entries = json.loads(annotate(path, starts=[100], complete=complete).read_text())["annotations"]
    assert [entry["core:sample_start"] for entry in entries] == starts


def test_edited_annotations_are_kept_and_not_doubled(tmp_path):
    path = more_forms.CS16(tmp_path, SAMPLES)
    meta = annotate(path, starts=[0, 100, 200])
    entries = (document := json.loads(meta.read_text()))["annotations"]
    entries[0]["core:comment"], entries[1]["core:label"] = "checked", "sensor 7"
    meta.write_text(json.dumps(document))
    assert json.loads(annotate(path).read_text())["annotations"] == entries[:2]


def test_the_default_dataset_shares_no_sidecar_with_another(tmp_path):
    path = more_forms.mat(lambda x: {"rx": x, "old": {"iq": x}})(tmp_path, SAMPLES)
    annotate(path, Metadata(1e3), dataset="iq")
    assert open_recording(path).metadata == Metadata()
    annotate(path, Metadata(2e3))
    rates = [open_recording(path, dataset=n).metadata.sample_rate for n in (None, "rx", "old.iq")]
    assert rates == [2e3, 2e3, 1e3]


def test_a_table_stays_a_table_once_it_has_a_sidecar(tmp_path):
    lines = (f"{i},{q},locked,ok\n" for i, q in forms.columns(SAMPLES).tolist())
    (path := tmp_path / "x.csv").write_text("I,Q,clock,state\n" + "".join(lines))
    annotate(path)
    np.testing.assert_array_equal(open_recording(path).read(), SAMPLES)


def test_annotating_a_dataset_keeps_the_headers_that_its_metadata_state(tmp_path):
    meta = forms.sigmf_with_headers(tmp_path, SAMPLES)
    assert annotate(tmp_path / "x.dat") == meta
    np.testing.assert_array_equal(open_recording(tmp_path / "x.dat").read(), SAMPLES)


def test_recordings_that_begin_with_silence_are_told_apart(tmp_path):
    np.pad(SAMPLES[0], (20_000, 0)).tofile(path := tmp_path / "x.cf32")
    annotate(path, USED)
    assert open_recording(path).metadata == USED
    np.pad(2 * SAMPLES[0], (20_000, 0)).tofile(path)
    assert open_recording(path).metadata == Metadata()


def test_an_array_saved_over_a_written_one_is_pointed_out(tmp_path, caplog):
    np.save(path := write(tmp_path / "x.npy", USED), 2 * SAMPLES)
    np.testing.assert_array_equal(open_recording(path).read(), 2 * SAMPLES)
    assert f"checksum in {path}.sigmf-meta" in caplog.text


def test_a_format_that_contradicts_the_name_is_pointed_out(tmp_path, caplog):
    open_recording(more_forms.CS16(tmp_path, SAMPLES), "cu8")
    assert "cu8 from `format`, though the name x.cs16 says ci16_le" in caplog.text


def test_a_short_label_that_happens_to_be_hex_is_kept(tmp_path):
    path = more_forms.CS16(tmp_path, SAMPLES)
    meta = annotate(path)
    meta.write_text(meta.read_text().replace('"abc"', '"17"'))
    assert '"core:label": "17"' in annotate(path).read_text()
