"""A stream of samples into a recording."""

from pathlib import Path

from blocks.runtime import Block, parameter
from tinsic_dsp.frames import Samples
from tinsic_dsp.iq import Metadata, RecordingWriter
from tinsic_dsp.iq.writing.destination import Destination


class IqFileSink(Block):
    """Writes SigMF, raw, WAV or NumPy, by the ending of the name, with the metadata beside it.

    graph.chain(slots, SlotSerializer(), IqFileSink("capture", Metadata(waveform=waveform)))
    """

    path: Path = parameter(doc="The recording, or - for standard output")
    metadata: Metadata = parameter(Metadata(), "Rates, centre frequency and waveform to store")
    format: str | None = parameter(None, "Sample type, such as cs16")
    full_scale: float | None = parameter(None, "The amplitude that is stored as 1", gt=0)
    force: bool = parameter(False, "Overwrite files that exist")

    _writer: RecordingWriter | None = None

    def __post_init__(self) -> None:
        # A format that the container cannot hold is refused before anything runs.
        Destination.named(self.path, self.format).header(1, self.metadata.sample_rate, 0)

    def work(self, chunk: Samples) -> None:
        if self._writer is None:  # the first chunk tells how many antennas there are
            self._writer = RecordingWriter(
                self.path,
                self.metadata,
                self.format,
                len(chunk.samples),
                self.force,
                self.full_scale,
            )
        self._writer.write(chunk.samples)

    def flush(self) -> None:
        writer, self._writer = self._writer, None
        if writer:
            writer.close()

    def stop(self) -> None:
        self.flush()  # a run that failed still leaves a valid recording
