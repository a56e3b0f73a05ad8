"""IQ recordings in the formats that people have, read and written as streams."""

from tinsic_dsp.iq.opening import open_recording
from tinsic_dsp.iq.recording import Metadata, Recording
from tinsic_dsp.iq.writing.writer import RecordingWriter

__all__ = ["Metadata", "Recording", "RecordingWriter", "open_recording"]
