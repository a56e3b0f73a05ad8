"""What was sent, into a truth file."""

from contextlib import ExitStack
from pathlib import Path

from blocks.runtime import Block, parameter
from tinsic_dsp.frames import Bursts
from tinsic_dsp.iq.truth import truth_lines


class TruthWriter(Block):
    """Writes a line of JSON with the frame, the slot and the payload of each message sent."""

    path: Path = parameter(doc="The truth file")
    force: bool = parameter(False, "Overwrite the file if it exists")

    def __post_init__(self) -> None:
        self._cleanup = ExitStack()

    def start(self) -> None:
        mode = "w" if self.force or not self.path.is_file() else "x"
        self._file = self._cleanup.enter_context(self.path.open(mode, encoding="ascii"))

    def work(self, bursts: Bursts) -> None:
        self._file.write(truth_lines(bursts))
        self._file.flush()

    def stop(self) -> None:
        self._cleanup.close()
