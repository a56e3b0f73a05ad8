"""The parameters that say how far users stray. Every command offers them to every block."""

from typing import Any

from blocks.runtime import parameter
from tinsic_dsp.spread import SYMBOL_RATE


def carrier_spread_parameter() -> Any:
    return parameter(0.0, "Users lie within ± this of the common carrier, in Hz", kw_only=True)


def delay_spread_parameter() -> Any:
    return parameter(0.0, "Users lie within ± this of their slot, in symbols", kw_only=True)


def symbol_rate_parameter() -> Any:
    return parameter(SYMBOL_RATE, "Symbols per second", gt=0, kw_only=True)
