import io
import sys

from flowgraphs.cli.progress import progress


def test_a_row_wider_than_the_terminal_is_printed_whole(monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stdout", terminal)
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "40")
    row = "12.2  21.9  2026-01-01T00:00:00Z  door  is open"
    with progress("Frames", None, lambda: 1):
        print(row)
    assert row in terminal.getvalue()
