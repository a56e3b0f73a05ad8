"""A recording as a stream of samples."""

import math
import time
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path

from blocks.runtime import Block, parameter
from blocks.runtime.core.control import TICK_SECONDS
from tinsic_dsp.frames import Samples
from tinsic_dsp.iq import Recording, open_recording
from tinsic_dsp.iq.recording import CHUNK_VALUES
from tinsic_dsp.iq.samples.overflow import without_overflow


class IqFileSource(Block):
    """Reads a recording in any known format, such as SigMF, raw, WAV or MATLAB, or a pipe.

    graph.chain(IqFileSource("capture.sigmf-meta"), SlotFramer(waveform))
    """

    local = True  # only the main process has standard input

    path: Path = parameter(doc="The recording, or - for standard input")
    format: str | None = parameter(None, "Sample type of a headerless file, such as cs16")
    channels: int | None = parameter(None, "Antennas interleaved in a headerless file")
    dataset: str | None = parameter(None, "One of several recordings or variables in the file")
    throttle: float | None = parameter(
        None, "The most samples per second, as if from a radio", gt=0, kw_only=True
    )

    def __post_init__(self) -> None:
        # When a pipe was last read, or a file first, and the samples that had come by then.
        self.arrival: tuple[datetime, float] | None = None

    @cached_property
    def recording(self) -> Recording:
        """The opened recording, with its metadata."""
        return open_recording(
            self.path, self.format, self.channels, self.dataset, cancelled=lambda: self.stopping
        )

    def work(self) -> Iterator[Samples]:
        began, size, count = time.monotonic(), None, 0
        if self.throttle:
            largest = CHUNK_VALUES // self.recording.channels
            size = min(math.ceil(self.throttle * TICK_SECONDS), largest)
        for chunk in map(without_overflow, self.recording.chunks(size)):
            elapsed = chunk.origin - chunk.epoch + chunk.samples.shape[1]
            if not (self.arrival and self.recording.path):
                self.arrival = datetime.now(UTC), elapsed
            if self.throttle:
                count += chunk.samples.shape[1]
                due = began + count / self.throttle
                while (early := due - time.monotonic()) > 0 and not self.stopping:
                    time.sleep(min(early, TICK_SECONDS))
            yield chunk
