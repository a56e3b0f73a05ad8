"""Follows a page as a reader would: in one folder, with a shell and a Jupyter kernel."""

import base64
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_notebook

from docs.tools import ROOT
from docs.tools.listings import Listing
from tinsic_dsp import InputError, Waveform

LANGUAGES = ("python", "sh", "toml")

_FROM_THE_CLONE = ("examples", "tests/data", "docs/figures")
_TIMEOUT_SECONDS = 900
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
# A progress line is wiped by a carriage return, and only a first run says that it compiles.
_FLEETING = re.compile(r"(?m)^.*\r|^.*compiling for this CPU.*\n")


@dataclass(frozen=True)
class Result:
    """What a listing printed on both streams, the PNG pictures that it drew, and its failure."""

    printed: str = ""
    pictures: tuple[bytes, ...] = ()
    error: str | None = None


@contextmanager
def new_reader() -> Iterator["Reader"]:
    """A reader in a temporary folder. All that it has started is ended on leaving."""
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as stack:
        yield Reader(Path(scratch), stack)


class Reader:
    """Runs listings in turn. Later ones see the files and Python names of earlier ones."""

    def __init__(self, scratch: Path, stack: ExitStack) -> None:
        self._stack, self._folder, programs = stack, scratch / "reader", scratch / "bin"
        for name in _FROM_THE_CLONE:
            shutil.copytree(ROOT / name, self._folder / name)
        programs.mkdir()
        # Like the installed command, which does not import from the current folder.
        for name, words in (("python", ""), ("tinsic", "-P -m flowgraphs.cli")):
            (programs / name).write_text(
                f'#!/bin/sh\nexec {shlex.quote(sys.executable)} {words} "$@"'
            )
            (programs / name).chmod(0o755)
        path = [programs, Path(sys.executable).parent, os.environ["PATH"]]
        self._environment = os.environ | {
            "PATH": os.pathsep.join(map(str, path)),
            "PYTHONPATH": str(ROOT),
            "PYTHONUNBUFFERED": "1",
            "IPYTHONDIR": str(scratch / "ipython"),
            "COLUMNS": "100",
        }
        self._environment.pop("MPLBACKEND", None)

    def follow(self, listing: Listing) -> Result:
        """Run a listing in one of the `LANGUAGES`. One that names a file is saved first."""
        if name := listing.file_name:
            (self._folder / name).write_text(listing.code, encoding="utf-8")
        if listing.language == "python":
            return self.run_python(f"import {Path(name).stem}" if name else listing.code)
        return {"sh": self._run_shell, "toml": self._load_toml}[listing.language](listing.code)

    def run_python(self, code: str) -> Result:
        """Run a notebook's cell. As in a script, the value of its last line is not printed."""
        self._kernel.nb.cells.append(cell := new_code_cell(code))
        self._kernel.execute_cell(cell, len(self._kernel.nb.cells) - 1)
        printed = "".join(output.get("text", "") for output in cell.outputs)
        drawn = [output.get("data", {}).get("image/png") for output in cell.outputs]
        traceback = [line for output in cell.outputs for line in output.get("traceback", ())]
        return Result(
            _FLEETING.sub("", printed),
            tuple(map(base64.b64decode, filter(None, drawn))),
            _COLOUR.sub("", "\n".join(traceback)) or None,
        )

    @cached_property
    def _kernel(self) -> Any:
        # With no folders to search, the kernel is that of this Python.
        manager = AsyncKernelManager(
            kernel_spec_manager=KernelSpecManager(kernel_dirs=[]),
            transport="ipc",
            ip=str(self._folder.with_name("kernel")),
        )
        client = NotebookClient(
            new_notebook(), manager, timeout=_TIMEOUT_SECONDS, allow_errors=True
        )
        place = {"cwd": str(self._folder), "env": self._environment}
        self._stack.enter_context(client.setup_kernel(cleanup_kc=True, **place))
        return client

    def _run_shell(self, code: str) -> Result:
        # The output goes to a file, because a command in the background would hold a pipe open.
        with tempfile.TemporaryFile() as output:
            shell = subprocess.Popen(
                ["bash", "-e", "-o", "pipefail", "-c", code],
                cwd=self._folder,
                env=self._environment,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )
            self._stack.callback(_end_session, shell)
            code_of_exit = shell.wait(_TIMEOUT_SECONDS)
            output.seek(0)
            printed = _FLEETING.sub("", output.read().decode(errors="replace"))
        return Result(printed, error=f"exit code {code_of_exit}" if code_of_exit else None)

    def _load_toml(self, code: str) -> Result:
        try:
            if "frame_symbols" in (table := tomllib.loads(code)):
                Waveform.from_dict(table)
        except (tomllib.TOMLDecodeError, InputError) as error:
            return Result(error=str(error))
        return Result()


def _end_session(shell: subprocess.Popen[bytes]) -> None:
    with suppress(ProcessLookupError):
        os.killpg(shell.pid, signal.SIGKILL)
    shell.wait()
