import json

import numpy as np
import pytest

from tests.tinsic_dsp.iq import forms
from tinsic_dsp.iq import open_recording
from tinsic_dsp.iq.messages import Message
from tinsic_dsp.iq.writing import annotations
from tinsic_dsp.iq.writing.annotations import Annotations

THEIRS = {"core:sample_start": 250, "core:comment": "Straße"}


def annotate(path, starts=(500, 0)):
    notes = Annotations(open_recording(path))
    for start in starts:
        notes.add(Message(0, 1, "abc", start, [1j], 3.0), sample_count=100)
    notes.save()
    return notes.path


@pytest.fixture
def meta(tmp_path):
    path = forms.sigmf("cf32_le", "<f4")(tmp_path, forms.noise())
    document = json.loads(path.read_text()) | {"annotations": [THEIRS]}
    document["global"]["core:author"] = "Zoë"
    path.write_text(json.dumps(document))
    path.chmod(0o640)
    return path


def test_all_else_is_kept_and_a_second_run_doubles_nothing(meta):
    before = json.loads(meta.read_text())
    annotate(meta)
    after = json.loads(annotate(meta).read_text())
    assert [entry["core:sample_start"] for entry in after["annotations"]] == [0, 250, 500]
    assert after["annotations"][1] == THEIRS
    assert [extension["name"] for extension in after["global"].pop("core:extensions")] == ["tinsic"]
    assert after | {"annotations": [THEIRS]} == before
    assert meta.stat().st_mode & 0o777 == 0o640


def test_a_failure_while_writing_leaves_the_original(meta, monkeypatch):
    def disk_full(_):
        raise OSError("no space")

    before = {file: file.read_bytes() for file in meta.parent.iterdir()}
    monkeypatch.setattr("os.fsync", disk_full)
    with pytest.raises(OSError, match="no space"):
        annotate(meta)
    assert {file: file.read_bytes() for file in meta.parent.iterdir()} == before


def test_the_file_never_outgrows_what_can_be_read(meta, monkeypatch, caplog):
    monkeypatch.setattr(annotations, "MAX_BYTES", 5000)
    assert 3000 < annotate(meta, range(100)).stat().st_size <= 5000
    assert "only the first" in caplog.text


@pytest.mark.parametrize(
    "form", ["cu8", "wav-16", "wav-24", "npy", ".sigmf.gz", "file-meta", "mat"]
)
def test_another_format_gets_valid_metadata_beside_it(form, tmp_path):
    from sigmf.validate import validate

    path = forms.FORMS[form][0](tmp_path, forms.noise())
    original, samples = path.read_bytes(), open_recording(path).read()
    sidecar = annotate(path)
    document = json.loads(sidecar.read_text())
    validate(document)
    assert (sidecar.name, len(document["annotations"])) == (f"{path.name}.sigmf-meta", 2)
    assert path.read_bytes() == original
    for file in [path] + [sidecar] * ("core:dataset" in document["global"]):
        np.testing.assert_array_equal(open_recording(file).read(), samples)
