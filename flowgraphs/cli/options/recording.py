"""The options that say how samples are stored and how fast they were taken."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from blocks import IqFileSource
from flowgraphs.cli.options.common import option
from flowgraphs.cli.options.groups import OptionGroup
from tinsic_dsp.errors import InputError
from tinsic_dsp.iq import Metadata

PANEL = "Recording"
_PREFIXES = {"": 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}


def _hertz(text: str) -> float:
    match = re.fullmatch(r"(\d+\.?\d*(?:[eE][-+]?\d+)?)([kKMG]?)(?:Hz)?", str(text).strip())
    value = float(match[1]) * _PREFIXES[match[2]] if match else 0.0
    if not 1e-3 <= value < 1e15:
        raise typer.BadParameter(f"{text!r} is not a positive rate, such as 250000, 250k or 2.4M")
    return value


SampleRate = Annotated[
    float | None,
    option("--sample-rate", "HZ", "Samples a second, such as 250k.", PANEL, parser=_hertz),
]
SymbolRate = Annotated[
    float | None, option("--symbol-rate", "HZ", "Symbols a second.", PANEL, parser=_hertz)
]
Frequency = Annotated[
    float | None,
    option("--frequency", "HZ", "Centre frequency to note in the metadata.", PANEL, parser=_hertz),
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
        option("--channels", "M", "Antennas interleaved in raw samples.", PANEL, min=1, max=64),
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
        merged = stated.updated(Metadata(self.sample_rate, symbol_rate=self.symbol_rate))
        if merged.symbol_rate and not merged.sample_rate:
            raise InputError("the input does not state its sample rate; add --sample-rate HZ")
        return merged
