"""Raw samples from standard input or a named pipe."""

import logging
import os
import select
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from tinsic_dsp.errors import InputError
from tinsic_dsp.frames import Samples
from tinsic_dsp.iq.formats.raw import STANDARD_STREAM, USUAL_FORMATS
from tinsic_dsp.iq.names import metadata_from_name, type_from_name
from tinsic_dsp.iq.recording import Hints, Recording
from tinsic_dsp.iq.samples.timeline import Timeline
from tinsic_dsp.iq.storage.inbox import PAUSE_SECONDS, Feed, reading_ahead
from tinsic_dsp.iq.storage.stored import HEAD_BYTES

log = logging.getLogger(__name__)

_QUEUED_BYTES = 16 << 20
_READ_BYTES = 1 << 18
# Without the first flag, opening a named pipe waits for its writer. The second is for Windows.
_OPEN_FLAGS = os.O_RDONLY | getattr(os, "O_NONBLOCK", 0) | getattr(os, "O_BINARY", 0)


def open_pipe(
    path: Path,
    hints: Hints,
    cancelled: Callable[[], bool],
    kind_of: Callable[[bytes], str | None],
) -> Recording:
    """Open a pipe, which ends early once `cancelled()` is true.

    `kind_of` names the format, if any, of a file that begins with some bytes.
    """
    standard = str(path) == STANDARD_STREAM
    name, channels = "standard input" if standard else str(path), hints.channels or 1
    sample_type = hints.sample_type or type_from_name(path.name)
    if sample_type is None:
        raise InputError(f"{name} must carry raw samples; give their type with {USUAL_FORMATS}")
    if standard and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError("nothing is piped to standard input; pipe samples in, or name a file")

    def read(size: int) -> Iterator[Samples]:
        timeline = Timeline(name, sample_type, channels)
        with reading_ahead(_feed(None if standard else path), _QUEUED_BYTES) as messages:
            for data in _gather(messages, size * timeline.step_bytes, cancelled):
                if not timeline.origin and (kind := kind_of(data[:HEAD_BYTES])):
                    log.warning("%s is not raw samples but %s; name the file itself", name, kind)
                yield from timeline.decode(data)
        if cancelled():
            return
        if not timeline.origin:
            raise InputError(
                f"{name} ended before its first sample; check the program that feeds it"
            )
        timeline.finish()

    return Recording(name, "raw", sample_type, channels, None, read, metadata_from_name(path.name))


def _feed(path: Path | None) -> Feed:
    pipe = os.dup(sys.stdin.fileno()) if path is None else os.open(path, _OPEN_FLAGS)
    try:
        while True:
            if not _is_ready(pipe):
                yield None
            elif data := os.read(pipe, _READ_BYTES):
                yield data
            else:
                return
    finally:
        os.close(pipe)


def _is_ready(pipe: int) -> bool:
    try:
        return bool(select.select([pipe], [], [], PAUSE_SECONDS)[0])
    except (OSError, ValueError):  # Windows selects only sockets, so there the read waits
        return True


def _gather(
    messages: Iterator[bytes | None], size: int, cancelled: Callable[[], bool]
) -> Iterator[bytes]:
    """Pieces of `size` bytes, and a shorter one for each None."""
    data = bytearray()
    for message in messages:
        data += message or b""
        while len(data) >= (1 if message is None else size):
            yield bytes(data[:size])
            del data[:size]
        if cancelled():
            break
    yield bytes(data)
