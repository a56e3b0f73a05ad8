"""Options that hold a frequency or a rate: 250000, 1.74k, -20kHz or 2.4Msps."""

from typing import Any, Literal

import typer

from tinsic_dsp.errors import InputError
from tinsic_dsp.units import MAX_HERTZ, parse_hertz

Sign = Literal["any", "not negative", "positive"]
_LOWEST = {"any": -MAX_HERTZ, "not negative": 0.0, "positive": 1e-3}


def hertz_option(name: str, text: str, panel: str | None = None, sign: Sign = "any") -> Any:
    """A typer option whose value is a float in Hz."""

    def parse(typed: str | float) -> float:
        try:
            hertz = parse_hertz(str(typed))  # a default arrives as a float
        except InputError as error:
            raise typer.BadParameter(str(error)) from None
        if hertz < _LOWEST[sign]:
            wanted = "a positive rate" if sign == "positive" else "zero or more"
            raise typer.BadParameter(f"{typed!r} is not {wanted}, such as 250000, 250k or 2.4M")
        return hertz

    return typer.Option(name, metavar="HZ", help=text, rich_help_panel=panel, parser=parse)
