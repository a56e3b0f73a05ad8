"""IQ recordings in the formats that people have, read and written as streams.

Integers are scaled to ±1, and unsigned ones are centred on half their range. The SigMF and WAV
readers are our own, because `sigmf` 1.14 returns header bytes as samples and loads a compressed
archive whole, and `soundfile` 0.14 takes a zero length at its word. The tests check ours against
both.

The limits, each a constant beside the code that applies it:

- SigMF metadata: 32 MiB and 64 levels. Annotating stops there, at about 170,000 messages.
- Archives: 10,000 files and 4 layers. A packed array is unpacked into a nameless temporary file of
  at most 8 GiB; all else is read in place.
- Arrays: 10,000 variables, HDF5 chunks of 256 MiB, and `.npy` headers of 10,000 bytes.
- WAV: 1,000 chunks in a row with no samples. File Meta: headers of 1 MiB.
- Text: lines of 65,536 characters.
"""

from tinsic_dsp.iq.opening import open_recording
from tinsic_dsp.iq.recording import Metadata, Recording
from tinsic_dsp.iq.writing.writer import RecordingWriter

__all__ = ["Metadata", "Recording", "RecordingWriter", "open_recording"]
