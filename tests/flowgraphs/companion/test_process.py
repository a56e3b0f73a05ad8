"""What the palette blocks share, which needs no GNU Radio."""

import json
import shlex
import sys

import pytest

from flowgraphs.companion.tinsic_grc import process


@pytest.fixture
def record(tmp_path, monkeypatch):
    """That of an installation whose Python has only the modules in `tmp_path`."""
    (python := tmp_path / "my python").write_text(
        f'#!/bin/sh\nexec {shlex.quote(sys.executable)} -S "$@"'
    )
    python.chmod(0o755)
    monkeypatch.setattr(process, "_RECORD", path := tmp_path / "installation.json")
    path.write_text(json.dumps({"python": str(python), "path": [str(tmp_path)]}))
    return path


@pytest.mark.parametrize(
    "text", [None, "{", '{"python": "/gone", "path": []}'], ids=["package", "record", "python"]
)
def test_an_installation_that_has_gone_is_named_with_its_remedy(record, text):
    record.write_text(text or record.read_text())
    with pytest.raises(SystemExit, match=r"^Block: error: .*; run `tinsic grc install` again$"):
        process.check("Block", ["flowgraphs.cli"])


@pytest.mark.parametrize("at_once", [False, True])
def test_work_that_a_stop_cuts_short_is_reported(record, monkeypatch, capsys, at_once):
    record.with_name("busy.py").write_text("input()")
    monkeypatch.setattr(process, "_GRACE_SECONDS", 0.1)
    process.Process("Block", ["busy"]).end(at_once)
    assert ("Block: warning: stopped before" in capsys.readouterr().err) != at_once


@pytest.mark.parametrize(
    ("platform", "typed", "path"),
    [
        ("win32", r"C:\runs\#1.jsonl", r"C:\runs\#1.jsonl"),
        ("win32", r'"\\host\my runs\a.jsonl"', r"\\host\my runs\a.jsonl"),
        ("linux", r"my\ runs/#1.jsonl", "my runs/#1.jsonl"),
    ],
)
def test_a_path_among_the_options_arrives_whole(monkeypatch, platform, typed, path):
    monkeypatch.setattr(process, "check", lambda *_: None)
    monkeypatch.setattr(sys, "platform", platform)
    assert process.command_line("Block", "transmit", {}, f"--truth {typed}")[-1] == path
