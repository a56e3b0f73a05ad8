"""The options that say how samples are stored and how fast they were taken."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from blocks import IqFileSource
from flowgraphs.cli.options.common import option
from flowgraphs.cli.options.groups import OptionGroup
from flowgraphs.cli.options.hertz import hertz_option
from tinsic_dsp.errors import InputError
from tinsic_dsp.iq import Metadata
from tinsic_dsp.iq.recording import MAX_CHANNELS
from tinsic_dsp.iq.trust import overruled

PANEL = "Recording"

SampleRate = Annotated[
    float | None,
    hertz_option("--sample-rate", "Samples per second, such as 250k.", PANEL, "positive"),
]
SymbolRate = Annotated[
    float | None, hertz_option("--symbol-rate", "Symbols per second.", PANEL, "positive")
]
Frequency = Annotated[
    float | None,
    hertz_option("--frequency", "Centre frequency to note in the metadata.", PANEL, "positive"),
]


def is_address(name: str) -> bool:
    """Whether a command's argument is meant as a socket and not as a file."""
    return bool(re.match(r"[a-z]+://", name, re.IGNORECASE))


@dataclass(frozen=True)
class RecordingOptions(OptionGroup):
    """Say what a recording does not say itself."""

    format: Annotated[
        str | None,
        option("--format", "TYPE", "Type of raw samples: cf32, cf64, cs16, cs8, cu8, …", PANEL),
    ] = None
    channels: Annotated[
        int | None,
        option(
            "--channels",
            "M",
            "Antennas interleaved in raw samples.",
            PANEL,
            min=1,
            max=MAX_CHANNELS,
        ),
    ] = None
    dataset: Annotated[
        str | None,
        option("--dataset", "NAME", "One of an archive's recordings or MATLAB variables.", PANEL),
    ] = None
    sample_rate: SampleRate = None
    symbol_rate: SymbolRate = None

    def source(self, path: str | Path) -> IqFileSource:
        """The block that reads `path`. Its `recording` is the opened file."""
        return IqFileSource(Path(path), self.format, self.channels, self.dataset)

    def metadata(self, stated: Metadata) -> Metadata:
        """What the input states, overruled by these options."""
        given = Metadata(self.sample_rate, symbol_rate=self.symbol_rate)
        merged = overruled(stated, given)
        if merged.symbol_rate and not merged.sample_rate:
            raise InputError("the input does not state its sample rate; add --sample-rate HZ")
        return merged
