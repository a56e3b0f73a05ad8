"""Recovered messages into the recording's SigMF metadata."""

from blocks.runtime import Block, parameter
from tinsic_dsp.frames import Decoded
from tinsic_dsp.iq import Metadata, Recording
from tinsic_dsp.iq.messages import list_messages
from tinsic_dsp.iq.writing.annotations import Annotations


class Annotator(Block):
    """Marks each message's slot with an annotation, and saves them all when the stream ends."""

    recording: Recording = parameter(doc="The recording that is being decoded")
    slot_samples: int = parameter(doc="Recorded samples in a slot", ge=1)
    used: Metadata | None = parameter(
        None, "The settings for a sidecar; None: the recording's own", kw_only=True
    )

    def __post_init__(self) -> None:
        self.annotations = Annotations(self.recording, self.used)

    def work(self, decoded: Decoded) -> None:
        for message in list_messages(decoded):
            self.annotations.add(message, self.slot_samples)

    def flush(self) -> None:
        self.annotations.save(complete=not self.stopping)
