"""The one parser of frequencies and rates, for options and for file names."""

import re
from dataclasses import dataclass

from tinsic_dsp.errors import InputError

MAX_HERTZ = 1e15

_EXPONENTS = {"": 0, "k": 3, "m": 6, "g": 9}  # as in rtl_sdr, a small m is mega too
_UNITS = {
    "": "",
    **dict.fromkeys(["hz", "hz/s"], "Hz"),
    **dict.fromkeys(["sps", "s/s", "sa/s"], "sps"),
    **dict.fromkeys(["bd", "baud", "sym/s"], "baud"),
}
_QUANTITY = re.compile(
    r"(?P<digits>[-+]?(?:(?:\d{1,3}(?:_\d{3})+|\d+)(?:\.\d*)?|\.\d+))(?:e(?P<exponent>[-+]?\d{1,3}))?"
    r" ?(?P<prefix>[kmg]?)(?P<unit>[a-z/]*)",
    re.ASCII,
)


@dataclass(frozen=True)
class Quantity:
    """A frequency or a rate, and how it was written."""

    hertz: float
    prefix: str  # "k", "m", "g" or none
    unit: str  # "Hz", "sps", "baud" or none


def parse_quantity(text: str) -> Quantity | None:
    """A number with an optional prefix and unit in any letter case, or None if it is not one."""
    match = _QUANTITY.fullmatch(" ".join(text.replace("−", "-").lower().split()))
    if not match or match["unit"] not in _UNITS:
        return None
    # Scaling the exponent and not the float makes 1.001k exactly 1001.
    exponent = int(match["exponent"] or 0) + _EXPONENTS[match["prefix"]]
    hertz = float(f"{match['digits']}e{exponent}") + 0.0
    if abs(hertz) >= MAX_HERTZ:
        return None
    return Quantity(hertz, match["prefix"], _UNITS[match["unit"]])


def parse_hertz(text: str) -> float:
    """A typed frequency or rate in Hz. It may be zero or negative.

    >>> parse_hertz("1.74k"), parse_hertz("-20 kHz"), parse_hertz("2.4Msps")
    (1740.0, -20000.0, 2400000.0)
    """
    if "mHz" in text:
        raise InputError(f"{text!r} can be misread; write MHz, or a fraction of 1 Hz such as 0.005")
    if quantity := parse_quantity(text):
        return quantity.hertz
    raise InputError(f"{text!r} is not a frequency or a rate, such as 250000, 250k or 2.4 MHz")
