"""One line of a results file: the counts of one batch of frames, and all that they depend on."""

import re
from dataclasses import asdict, dataclass, fields

from flowgraphs.experiments.estimates.points import Point
from tinsic_dsp.scoring import Score

FORMAT_VERSION = 1
CONFIG_PATTERN = re.compile(r"cfg[0-9a-f]{12}")

_FORMULA_STARTS = ("=", "+", "-", "@")
# A spreadsheet that splits a line at one of these would begin a new cell inside our text.
_CELL_BREAKS = re.compile(r'[;,"\x00-\x1f\x7f\x85\u2028\u2029]+\s*')


@dataclass(frozen=True)
class Origin:
    """Where counts come from. Only those with the same `key` may be added up.

    `config` is a digest of the waveform, the antennas, and every block's name, parameters and, if
    it is a user's, source. The other fields describe it for plots.
    """

    config: str
    seed: int
    version: str
    label: str
    antennas: int
    payload_bits: int
    slot_symbols: int
    frame_symbols: int
    slots: int

    @property
    def key(self) -> tuple[str, int, str]:
        return self.config, self.seed, self.version


@dataclass(frozen=True)
class ResultRow:
    """The score of `score.frames` frames from `first_frame` on."""

    origin: Origin
    point: Point
    first_frame: int
    score: Score

    def cells(self) -> list[str]:
        """The row's text in the order of `COLUMNS`. No cell needs quoting."""
        values = {"format": FORMAT_VERSION, "first_frame": self.first_frame}
        values |= asdict(self.origin) | asdict(self.point) | asdict(self.score)
        cells = (values[column] for column in COLUMNS)
        return [inert(cell) if isinstance(cell, str) else repr(cell) for cell in cells]


# `config` has a fixed length and comes last, so that a line that was cut short shows it.
COLUMNS = (
    *("format", "label", "users", "per_slot", "ebn0_db", "first_frame"),
    *(field.name for field in fields(Score)),
    *("antennas", "payload_bits", "slot_symbols", "frame_symbols", "slots"),
    *("seed", "version", "config"),
)


def inert(text: str) -> str:
    """`text` as one cell that no spreadsheet takes for a formula.

    >>> inert("=1+1;@SUM(A1)")
    "'=1+1 @SUM(A1)"
    """
    text = _CELL_BREAKS.sub(" ", text).strip()
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text
