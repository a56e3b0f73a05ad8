"""The options that shape the pulse and add the faults of real radios."""

from dataclasses import dataclass
from typing import Annotated

from blocks.frontend.staged import ROLLOFF
from flowgraphs.chains.impairments import BackEndOptions
from flowgraphs.cli.options.common import option
from flowgraphs.cli.options.groups import OptionGroup
from flowgraphs.cli.options.hertz import hertz_option

_PANEL = "Pulse and impairments"


@dataclass(frozen=True)
class ImpairmentFlags(BackEndOptions, OptionGroup):
    """Shape the pulse and add the faults of real radios."""

    rolloff: Annotated[
        float, option("--rolloff", "A", "Roll-off of the pulse, if oversampled.", _PANEL)
    ] = ROLLOFF
    delay: Annotated[
        float,
        option("--delay", "SYMBOLS", "Silence first; if negative, start mid-frame.", _PANEL),
    ] = 0.0
    carrier_offset: Annotated[
        float, hertz_option("--carrier-offset", "Carrier offset of all users.", _PANEL)
    ] = 0.0
    carrier_drift: Annotated[
        float, hertz_option("--carrier-drift", "Change of that offset each second.", _PANEL)
    ] = 0.0
    clock_offset: Annotated[
        float, option("--clock-offset", "PPM", "How much too fast the symbols come.", _PANEL)
    ] = 0.0
    clock_drift: Annotated[
        float, option("--clock-drift", "PPM", "Change of that offset each second.", _PANEL)
    ] = 0.0
    dc_offset: Annotated[
        str, option("--dc-offset", "I+Qj", "A constant to add, such as 3-2j.", _PANEL)
    ] = "0"
    drops: Annotated[
        list[str] | None,
        option("--drop", "FIRST:COUNT", "Lose these samples and leave no mark.", _PANEL),
    ] = None
