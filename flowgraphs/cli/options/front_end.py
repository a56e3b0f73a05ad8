"""The options of the commands that read samples: what the front end cannot find for itself."""

from dataclasses import dataclass
from typing import Annotated

import typer

from blocks.frontend.staged import ROLLOFF
from flowgraphs.chains.front_end import FrontEndOptions
from flowgraphs.cli.options.common import option
from flowgraphs.cli.options.groups import OptionGroup
from flowgraphs.cli.options.hertz import hertz_option
from tinsic_dsp import Waveform
from tinsic_dsp.iq import Metadata
from tinsic_dsp.iq.trust import overruled

_PANEL = "Front end"


@dataclass(frozen=True)
class FrontEndFlags(FrontEndOptions, OptionGroup):
    """Say what the front end cannot find for itself."""

    acquire: Annotated[
        bool,
        typer.Option(
            "--acquire",
            help="Find the frame start and the carrier even at one sample per symbol.",
            rich_help_panel=_PANEL,
        ),
    ] = False
    rolloff: Annotated[
        float | None,
        option(
            "--rolloff",
            "A",
            f"Roll-off of the pulse. By default the recording's own, or else {ROLLOFF}.",
            _PANEL,
        ),
    ] = None
    tune: Annotated[
        float,
        hertz_option("--tune", "Where the signal lies, from the recording's centre.", _PANEL),
    ] = 0.0

    def settings_used(self, stated: Metadata, waveform: Waveform) -> Metadata:
        """What a sidecar should store after a run with these options and this waveform."""
        aligned = not (self.acquire or self.tune)
        return overruled(stated, Metadata(rolloff=self.rolloff, waveform=waveform, aligned=aligned))
