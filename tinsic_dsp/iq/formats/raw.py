"""Headerless files, and the plain runs of samples inside other containers."""

from collections.abc import Iterator
from dataclasses import replace

from tinsic_dsp.errors import InputError
from tinsic_dsp.frames import Samples
from tinsic_dsp.iq.names import type_from_name
from tinsic_dsp.iq.recording import Hints, Recording
from tinsic_dsp.iq.samples.guessing import guess_format
from tinsic_dsp.iq.samples.sample_types import SampleType
from tinsic_dsp.iq.samples.timeline import Timeline
from tinsic_dsp.iq.storage.stored import Stored

STANDARD_STREAM = "-"
USUAL_FORMATS = "`format` cf32, cf64, cs16, cs8 or cu8"


def open_raw(file: Stored, hints: Hints) -> Recording:
    """Open a file that holds nothing but samples."""
    sample_type = hints.sample_type or type_from_name(file.name) or _ask_for_format(file)
    return replace(open_run(file, "raw", sample_type, hints.channels or 1), headerless=file)


def open_run(
    file: Stored, container: str, sample_type: SampleType, channels: int, offset: int = 0
) -> Recording:
    """Open the interleaved samples that fill a file from byte `offset` on."""

    def read(size: int) -> Iterator[Samples]:
        timeline = Timeline(file.label, sample_type, channels)
        with file.open() as data:
            data.seek(offset)
            yield from timeline.read(data, size)
        timeline.finish()

    # Only a compressed file that is too short for one sample is worth measuring.
    step = sample_type.size * channels
    size = len(file.head) if len(file.head) < offset + step else file.stated_size
    length = None if size is None else max(0, size - offset) // step
    return Recording(file.label, container, sample_type, channels, length, read, data_offset=offset)


def _ask_for_format(file: Stored) -> SampleType:
    guess = guess_format(file)
    advice = (
        f"its bytes look like {guess}, so try `format` {guess}"
        if guess
        else f"nor do its bytes, so give {USUAL_FORMATS}"
    )
    raise InputError(f"the name of {file.label} does not say how its samples are stored; {advice}")
