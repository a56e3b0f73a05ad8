"""The one place where an error becomes a message and an exit code."""

import io
import os
import select
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import TextIO

import typer

from flowgraphs.cli.output import note
from tinsic_dsp.errors import InputError

FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130

_STDOUT = 1
_BAD_PATHS = (FileNotFoundError, FileExistsError, IsADirectoryError, NotADirectoryError)


def exit_code_of(command: Callable[[], None]) -> int:
    """Run `command`, and report its failure in one message. A bug keeps its traceback."""
    _prepare_stdout()
    try:
        command()
        sys.stdout.flush()  # a full disk must show here, not while Python shuts down
    except typer.Exit as request:
        return request.exit_code
    except KeyboardInterrupt:
        return INTERRUPTED
    except Exception as error:
        if any(isinstance(cause, BrokenPipeError) for cause in _causes(error)) and _reader_left():
            return 0  # the reader, such as `head`, has all that it wants
        code, message = _explain(error)
        with suppress(OSError):
            note(f"error: {message}")
        return code
    finally:
        _drop_unwritable(sys.stdout)
        _drop_unwritable(sys.stderr)
    return 0


def _prepare_stdout() -> None:
    """Let printing work when standard output is closed, or its encoding lacks a symbol."""
    if sys.stdout is None:
        sys.stdout = open(os.devnull, "w")  # noqa: SIM115
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def _reader_left() -> bool:
    """Whether the pipe that broke is standard output, and not one of a block's own."""
    if not hasattr(select, "poll"):  # Windows cannot tell
        return True
    poller = select.poll()
    poller.register(_STDOUT, select.POLLERR | select.POLLHUP)
    return bool(poller.poll(0))


def _explain(error: Exception) -> tuple[int, str]:
    from blocks.runtime import BlockError

    if isinstance(error, typer.TyperException):
        context = getattr(error, "ctx", None)
        advice = f" (see `{context.command_path} --help`)" if context else ""
        return error.exit_code, error.format_message() + advice
    if isinstance(error, InputError):
        return BAD_INPUT, str(error)
    if isinstance(error, BlockError):
        return FAILED, str(error)
    if isinstance(error, MemoryError):
        return FAILED, f"out of memory; ask for a smaller run. {error}".strip()
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        code = BAD_INPUT if isinstance(error, (*_BAD_PATHS, PermissionError)) else FAILED
        return code, f"{place}{error.strerror or error}"
    raise error


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__


def _drop_unwritable(stream: TextIO) -> None:
    """Flush `stream`, or else point it at nothing, so that Python's last flush cannot fail."""
    try:
        stream.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
