"""The one place where an error becomes a message and an exit code."""

import errno
import io
import os
import select
import stat
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress

import typer

from flowgraphs.cli.advice import in_flags
from flowgraphs.cli.output import note
from tinsic_dsp.errors import InputError

FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130

_STDOUT = 1
_PATIENCE_SECONDS = 2.0
_BAD_PATHS = (FileNotFoundError, FileExistsError, IsADirectoryError, NotADirectoryError)


def exit_code_of(command: Callable[[], None]) -> int:
    """Run `command`, and report its failure in one message. A bug keeps its traceback."""
    _prepare_stdout()
    try:
        code = _run(command)
    except KeyboardInterrupt:
        code = INTERRUPTED
    except Exception as error:
        code = _report(error)
    # After an abort, a sink's thread may still hold standard output, waiting for a stalled reader.
    # A flush would then wait too, as would Python's own at exit.
    flusher = threading.Thread(target=_flush_or_drop, daemon=True)
    flusher.start()
    flusher.join(_PATIENCE_SECONDS)
    if flusher.is_alive():
        os._exit(code)
    return code


def _run(command: Callable[[], None]) -> int:
    code = 0
    try:
        command()
    except typer.Exit as request:
        code = request.exit_code
    sys.stdout.flush()  # a full disk must show here, not while Python shuts down
    return code


def _report(error: Exception) -> int:
    if any(map(_is_broken_pipe, _causes(error))) and _reader_left():
        return 0  # the reader, such as `head`, has all that it wants
    code, message = _explain(error)
    with suppress(OSError):
        note(f"error: {in_flags(message)}")
    return code


def _prepare_stdout() -> None:
    """Let printing work when standard output is closed, or its encoding lacks a symbol."""
    if sys.stdout is None:
        sys.stdout = open(os.devnull, "w")  # noqa: SIM115
    own = sys.__stdout__
    if own and own is sys.stdout and isinstance(own.buffer, io.FileIO):
        # Unbuffered, as under `python -u`, it drops the rest of a write that a signal cuts short.
        sys.stdout = open(_STDOUT, "w", 1, own.encoding, closefd=False)  # noqa: SIM115
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def _is_broken_pipe(error: BaseException) -> bool:
    if sys.platform == "win32" and isinstance(error, OSError) and not error.filename:
        return error.errno in (errno.EPIPE, errno.EINVAL)
    return isinstance(error, BrokenPipeError)


def _reader_left() -> bool:
    """Whether the pipe that broke is standard output, and not one of a block's own."""
    if not hasattr(select, "poll"):  # Windows can tell only whether it is a pipe at all
        return stat.S_ISFIFO(os.fstat(_STDOUT).st_mode)
    poller = select.poll()
    poller.register(_STDOUT, select.POLLERR | select.POLLHUP)
    return bool(poller.poll(0))


def _explain(error: Exception) -> tuple[int, str]:
    from zmq import ZMQError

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
        return FAILED, "out of memory; ask for a smaller run" + (
            f" ({error})" if str(error) else ""
        )
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        code = BAD_INPUT if isinstance(error, (*_BAD_PATHS, PermissionError)) else FAILED
        return code, f"{place}{error.strerror or error}"
    if isinstance(error, ZMQError) and error.errno in (errno.EMFILE, errno.ENFILE, errno.ENOMEM):
        return FAILED, f"cannot open a socket: {error}"
    raise error


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__


def _flush_or_drop() -> None:
    """Flush each stream, or else point it at nothing, so that Python's last flush cannot fail."""
    for stream in filter(None, (sys.stderr, sys.stdout)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
