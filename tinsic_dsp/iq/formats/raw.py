"""Headerless files and pipes."""

import os
import select
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from tinsic_dsp.errors import InputError
from tinsic_dsp.frames import Samples
from tinsic_dsp.iq.names import type_from_name
from tinsic_dsp.iq.recording import Hints, Recording
from tinsic_dsp.iq.samples.guessing import guess_format
from tinsic_dsp.iq.samples.sample_types import SampleType
from tinsic_dsp.iq.samples.timeline import Timeline

STANDARD_STREAM = "-"
_USUAL_FORMATS = "`format` cf32, cf64, cs16, cs8 or cu8"
_POLL_SECONDS = 0.1


def open_raw(path: Path, hints: Hints) -> Recording:
    """Open a file that holds nothing but samples."""
    sample_type = hints.sample_type or type_from_name(path) or _ask_for_format(path)
    return open_run(path, "raw", sample_type, hints.channels or 1)


def open_run(
    path: Path,
    container: str,
    sample_type: SampleType,
    channels: int,
    offset: int = 0,
    byte_count: int | None = None,
) -> Recording:
    """Open one run of interleaved samples: `byte_count` bytes from `offset` on, or the rest."""
    present = max(0, path.stat().st_size - offset)
    promised = present if byte_count is None else byte_count

    def read(size: int) -> Iterator[Samples]:
        timeline = Timeline(str(path), sample_type, channels)
        with path.open("rb") as file:
            file.seek(offset)
            yield from timeline.read(file, size, byte_count)
        timeline.finish(complete=present >= promised)

    length = min(present, promised) // (sample_type.size * max(channels, 1))
    return Recording(
        str(path), container, sample_type, channels, length, read, path=path, data_offset=offset
    )


def open_pipe(path: Path, hints: Hints, cancelled: Callable[[], bool]) -> Recording:
    """Open standard input or a named pipe, which ends early once `cancelled()` is true."""
    standard = str(path) == STANDARD_STREAM
    name, channels = "standard input" if standard else str(path), hints.channels or 1
    sample_type = hints.sample_type or type_from_name(path)
    if sample_type is None:
        raise InputError(f"{name} must carry raw samples; give their type with {_USUAL_FORMATS}")
    if standard and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError("nothing is piped to standard input; pipe samples in, or name a file")

    def read(size: int) -> Iterator[Samples]:
        # Opening a named pipe would otherwise wait, beyond Ctrl-C's reach, for its writer.
        pipe = (
            os.dup(sys.stdin.fileno()) if standard else os.open(path, os.O_RDONLY | os.O_NONBLOCK)
        )
        timeline = Timeline(name, sample_type, channels)
        try:
            yield from timeline.read(_PatientPipe(pipe, cancelled), size)
        finally:
            os.close(pipe)
        if cancelled():
            return
        if not timeline.origin:
            raise InputError(
                f"{name} ended before its first sample; check the program that feeds it"
            )
        timeline.finish()

    return Recording(name, "raw", sample_type, channels, None, read)


class _PatientPipe:
    """Gathers a pipe's bytes until a read is full or the writer pauses."""

    def __init__(self, descriptor: int, cancelled: Callable[[], bool]) -> None:
        self.descriptor = descriptor
        self.cancelled = cancelled

    def read(self, size: int) -> bytes:
        data = bytearray()
        while len(data) < size and not self.cancelled():
            if select.select([self.descriptor], [], [], _POLL_SECONDS)[0]:
                if not (part := os.read(self.descriptor, size - len(data))):
                    break
                data += part
            elif data:
                break
        return bytes(data)


def _ask_for_format(path: Path) -> SampleType:
    with path.open("rb") as file:
        guess = guess_format(file)
    advice = (
        f"its bytes look like {guess}, so try `format` {guess}"
        if guess
        else f"nor do its bytes, so give {_USUAL_FORMATS}"
    )
    raise InputError(f"the name of {path} does not say how its samples are stored; {advice}")
