"""One line of a results file: the counts of one batch of frames, and all that they depend on."""

import re
from dataclasses import asdict, dataclass, fields

from flowgraphs.experiments.estimates.points import Point
from tinsic_dsp.scoring import Score

FORMAT_VERSION = 2
CONFIG_PATTERN = re.compile(r"cfg[0-9a-f]{12}")

# A spreadsheet rounds a number from here on when it saves, so such a seed is written as text.
ROUNDED_FROM = 10**11
RAYLEIGH, OTHER_MODEL = "rayleigh", "other"

_FORMULA_STARTS = ("=", "+", "-", "@")
# A spreadsheet that splits a line at one of these would begin a new cell inside our text.
_CELL_BREAKS = re.compile(r'[;,"\x00-\x1f\x7f\x85\u2028\u2029]+\s*')


@dataclass(frozen=True)
class Origin:
    """Where counts come from. Only those with the same `key` may be added up.

    `config` is a digest of the waveform, the antennas, and every block's name, parameters and, if
    it is a user's, source. `version` ends in a digest of this package's source.

    The other fields describe the experiment for plots. `model` is `RAYLEIGH` for the channel and
    traffic that the bounds assume, and empty in a row of format 1, which does not say.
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
    model: str = ""
    fades: int = 0  # per codeword
    power_levels: int = 0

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
        values: dict[str, object] = {"format": FORMAT_VERSION, "first_frame": self.first_frame}
        values |= asdict(self.origin) | asdict(self.point) | asdict(self.score)
        if self.origin.seed >= ROUNDED_FROM:
            values["seed"] = f"'{self.origin.seed}"
        if not self.origin.model:
            values |= {"format": 1} | dict.fromkeys(ADDED_IN_FORMAT_2, "")
        cells = (values[column] for column in COLUMNS)
        return [inert(cell) if isinstance(cell, str) else repr(cell) for cell in cells]


# `config` has a fixed length and comes last, so that a line that was cut short shows it.
COLUMNS = (
    *("format", "label", "users", "per_slot", "ebn0_db", "first_frame"),
    *(field.name for field in fields(Score)),
    *("antennas", "payload_bits", "slot_symbols", "frame_symbols", "slots"),
    *("model", "fades", "power_levels"),
    *("seed", "version", "config"),
)
ADDED_IN_FORMAT_2 = (
    *("used_slots", "slot_sent_squared", "slot_missed_squared", "slot_sent_times_missed"),
    *("model", "fades", "power_levels"),
)
FORMAT_1_COLUMNS = tuple(column for column in COLUMNS if column not in ADDED_IN_FORMAT_2)


def inert(text: str) -> str:
    """`text` as one cell that no spreadsheet takes for a formula.

    >>> inert("=1+1;@SUM(A1)")
    "'=1+1 @SUM(A1)"
    """
    text = _CELL_BREAKS.sub(" ", text).strip()
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text
