"""What the front end found."""

from blocks.runtime import Block
from tinsic_dsp.frames import Samples

_MOVE = 16  # symbols; more than a drifting clock gives between two pieces


class OffsetMeter(Block):
    """Reads the offsets off the labels of the symbols that leave the front end.

    `first_sample` is where frame 0 begins in the recording, before its start if that is mid-frame.
    `carrier` is in cycles per recorded sample and `stride` in recorded samples per symbol; both are
    means over the `symbols` seen. `jumps` counts the places where symbols are missing, and `moves`
    those where the frames moved against the recording, for any reason.
    """

    piggyback = True

    def __post_init__(self) -> None:
        self.symbols = self.jumps = self.moves = 0
        self.first_sample = self.carrier = self.stride = 0.0
        self._due, self._last = 0, (0, 0.0)

    def work(self, piece: Samples) -> None:
        length = piece.samples.shape[1]
        if not self.symbols:
            self.first_sample = piece.origin - piece.start * piece.stride
        elif piece.start != self._due:
            self.jumps += 1
        expected = self._last[1] + (piece.start - self._last[0]) * piece.stride
        self.moves += bool(self.symbols) and abs(piece.origin - expected) > _MOVE * piece.stride
        self._due, self._last = piece.start + length, (piece.start, piece.origin)
        self.symbols += length
        fraction = length / max(self.symbols, 1)
        self.carrier += (piece.carrier - self.carrier) * fraction
        self.stride += (piece.stride - self.stride) * fraction
