"""A process in tinsic's own environment, which lives no longer than the flowgraph.

Its pipes are its only tie. If the flowgraph is killed they close, and that ends it.
"""

from __future__ import annotations

import json
import os
import shlex
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, TextIO

POLL_SECONDS = 0.02  # a block's `work` returns this often, since only then can it be stopped
DONE = -1  # what `work` returns at the end of its stream
_GRACE_SECONDS = 3.0  # to end by itself, and as long again after SIGTERM
_RECORD = Path(__file__).with_name("installation.json")
_ADVICE = "run `tinsic grc install` again"


def say(text: str, stream: TextIO | None = None) -> None:
    """Print a line at once, by default as a note. A console that has gone is no error."""
    stream = stream or sys.stderr
    with suppress(OSError, ValueError):
        stream.write(text + "\n")
        stream.flush()


def command_line(name: str, command: str, values: Mapping[str, object], options: str) -> list[str]:
    """Python's arguments for a command on a pipe of complex floats, checked by a dry run.

    Empty values and None are left out.
    """
    flags = [f"--{flag}={value}" for flag, value in values.items() if value not in ("", None)]
    try:
        flags += _words(options)
    except ValueError as error:
        raise SystemExit(f"{name}: error: cannot read the options {options!r}: {error}") from None
    arguments = ["flowgraphs.cli", command, "-", "--format=cf32", *flags]
    check(name, [*arguments, "--draw"])
    return arguments


def check(name: str, arguments: Sequence[str]) -> None:
    """Run with no input. If that fails, end the program with its words and no traceback."""
    try:
        with _start(arguments) as trial:
            complaint = trial.communicate()[1].decode(errors="replace").strip()
    except (OSError, ValueError) as error:
        raise SystemExit(f"{name}: error: cannot start tinsic: {error}; {_ADVICE}") from None
    if "No module named 'flowgraphs'" in complaint:
        raise SystemExit(f"{name}: error: tinsic has been moved or removed; {_ADVICE}")
    if trial.returncode:
        raise SystemExit(f"{name}: {complaint or _ending(trial.returncode)}")


class Process:
    """Runs `python -m ARGUMENTS`, and passes on its notes and errors under the block's name."""

    def __init__(self, name: str, arguments: Sequence[str]) -> None:
        self._name = name
        with _signals_unblocked():
            self._child = _start(arguments)
        assert self._child.stdin and self._child.stdout and self._child.stderr  # noqa: PT018
        self.input: IO[bytes] = self._child.stdin
        self.output: IO[bytes] = self._child.stdout
        self._notes: IO[bytes] = self._child.stderr
        self._silenced = False
        self._threads: list[threading.Thread] = []
        self.attend(self._relay_notes)

    def attend(self, task: Callable[[], None]) -> None:
        """Run a task that serves one of the pipes, until it returns or the pipe breaks."""

        def run() -> None:
            with suppress(OSError):
                task()

        self._threads.append(thread := threading.Thread(target=run, daemon=True))
        thread.start()

    def end(self, at_once: bool = False) -> None:
        """Wait for it to end, and make it if it does not. Report a failure of its own."""
        self._silenced = at_once
        code = self._wait(0 if at_once else _GRACE_SECONDS)
        if code is None:
            if not at_once:
                say(f"{self._name}: warning: stopped before tinsic had finished its input")
            self._child.terminate()
            if self._wait(_GRACE_SECONDS) is None:
                self._child.kill()
        self._child.wait()
        for thread in self._threads:
            thread.join(_GRACE_SECONDS)
        if not any(thread.is_alive() for thread in self._threads):
            for pipe in (self.input, self.output, self._notes):
                with suppress(OSError):
                    pipe.close()
        if code:
            say(f"{self._name}: {_ending(code)}, so this block has stopped")

    def _wait(self, seconds: float) -> int | None:
        with suppress(subprocess.TimeoutExpired):
            self._child.wait(seconds)
        return self._child.returncode

    def _relay_notes(self) -> None:
        for line in self._notes:
            if not self._silenced:
                say(f"{self._name}: {line.decode(errors='replace').rstrip()}")


@contextmanager
def _signals_unblocked() -> Iterator[None]:
    """GNU Radio blocks SIGTERM and others in a block's thread, and a child would inherit that."""
    with ExitStack() as restore:
        if hasattr(signal, "pthread_sigmask"):
            blocked = signal.pthread_sigmask(signal.SIG_SETMASK, [])
            restore.callback(signal.pthread_sigmask, signal.SIG_SETMASK, blocked)
        yield


def _start(arguments: Sequence[str]) -> subprocess.Popen[bytes]:
    installed = json.loads(_RECORD.read_text(encoding="utf-8"))
    # GNU Radio's users often point these at its packages, which must not replace ours.
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONHOME"}
    variables |= {"PYTHONPATH": os.pathsep.join(installed["path"]), "PYTHONIOENCODING": "utf-8"}
    return subprocess.Popen(
        [installed["python"], "-P", "-m", *arguments],  # -P: a blocks.py here must not hide ours
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env=variables,
        start_new_session=True,  # Ctrl-C is for the flowgraph, which then stops its blocks
    )


def _words(options: str) -> list[str]:
    """Split as a shell does. On Windows a backslash is part of a path, and escapes nothing."""
    lexer = shlex.shlex(options, posix=True)
    lexer.whitespace_split, lexer.commenters = True, ""
    if sys.platform == "win32":
        lexer.escape = ""
    return list(lexer)


def _ending(code: int) -> str:
    how = f"was killed by signal {-code}" if code < 0 else f"ended with exit code {code}"
    return f"error: tinsic {how}"
