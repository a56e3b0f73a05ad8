import errno
import os

import pytest

from tests.tinsic_dsp.iq import forms
from tinsic_dsp.iq import Metadata, RecordingWriter
from tinsic_dsp.iq.atomic import overwriting, write_whole
from tinsic_dsp.iq.samples.sample_types import SampleType


def disk_full(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def test_a_failed_write_leaves_no_stub_and_names_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(OSError, match=r"x\.png"):
        write_whole(tmp_path / "x.png", b"new")
    assert not contents(tmp_path)


def test_the_synced_file_is_open_for_writing_as_windows_demands(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: os.write(descriptor, b""))
    write_whole(tmp_path / "x", b"new")
    assert contents(tmp_path) == {"x": b"new"}


@pytest.mark.parametrize(
    ("before", "failure", "after"),
    [
        ({"a": b"old", "a.old": b"older"}, OSError, {"a": b"old", "a.old": b"older"}),
        ({"a": b"old"}, KeyboardInterrupt, {"a": b"old"}),
        ({}, OSError, {}),
        ({}, KeyboardInterrupt, {"a": b"new", "b": b"new"}),
    ],
)
def test_files_that_belong_together_are_restored_together(before, failure, after, tmp_path):
    def write(*paths):
        with overwriting(*paths):
            for path in paths:
                path.write_bytes(b"new")
            raise failure

    for name, data in before.items():
        (tmp_path / name).write_bytes(data)
    with pytest.raises(failure):
        write(tmp_path / "a", tmp_path / "b")
    assert contents(tmp_path) == after


@pytest.mark.parametrize("name", ["x", "x.cs16", "x.sigmf"])
def test_a_full_disk_does_not_cost_the_recording_that_was_to_be_replaced(
    name, tmp_path, monkeypatch
):
    def write():
        with RecordingWriter(tmp_path / name, Metadata(), force=True) as writer:
            writer.write(forms.noise())

    write()
    before = contents(tmp_path)
    monkeypatch.setattr(SampleType, "encode", disk_full)
    with pytest.raises(OSError, match="No space"):
        write()
    assert contents(tmp_path) == before
