"""The blocks that make symbols look like a real recording, and the options that choose them.

Delay -> PulseShaper -> FrequencyShifter -> Radio -> SampleDropper

For users with their own offsets, WindowSampler -> Delay takes the place of the first two.
"""

import cmath
import math
from dataclasses import dataclass, replace
from typing import Any

from blocks.frontend.staged import ROLLOFF
from blocks.runtime import Block
from flowgraphs.chains.front_end import (
    cycles_per_sample,
    rate_for,
    refuse_unused,
    samples_per_symbol,
)
from flowgraphs.roles import Setup
from tinsic_dsp import InputError
from tinsic_dsp.iq import Metadata

BACK_END_ROLES = ("delay", "shaper", "sampler", "shifter", "radio", "dropper")
_USUAL_OVERSAMPLING = 2.5  # an RTL-SDR's 250,000 samples per second, at the default symbol rate
_SPARE_BAND = 1.15  # for the resamplers' transition bands


@dataclass(frozen=True)
class BackEndOptions:
    """The pulse, and the faults of real radios that all users share."""

    rolloff: float = ROLLOFF
    delay: float = 0.0  # symbols of silence first; if negative, the recording starts mid-frame
    carrier_offset: float = 0.0  # Hz
    carrier_drift: float = 0.0  # Hz per second
    clock_offset: float = 0.0  # ppm
    clock_drift: float = 0.0  # ppm per second
    dc_offset: str = "0"  # a complex number, such as 3-2j
    drops: list[str] | None = None  # FIRST:COUNT for each stretch of samples to lose


@dataclass(frozen=True)
class BackEnd:
    """The blocks that follow the symbols, and what they mean for the rest of the flowgraph."""

    blocks: list[Block]
    metadata: Metadata  # for the recording to carry
    channel_options: dict[str, float]


def back_end(
    setup: Setup, metadata: Metadata, options: BackEndOptions, noisy: bool = True
) -> BackEnd:
    """Choose the blocks. If there are any, they add the noise in the channel's place."""
    oversampling = samples_per_symbol(metadata)
    _check(options, oversampling)
    chosen: dict[str, dict[str, Any]] = {}
    channel_options: dict[str, float] = {}
    if setup.has_offsets:
        chosen |= _sampling_options(setup, options, metadata)
        channel_options = {"noise": 0.0, "wrap": False, "rolloff": options.rolloff}
        spreads = {"carrier_spread": setup.spread.carrier, "delay_spread": setup.spread.delay}
        metadata = replace(metadata, rolloff=options.rolloff, **spreads)  # type: ignore[arg-type]
    elif options.delay:
        chosen["delay"] = {"symbols": math.ceil(options.delay)}
    if oversampling > 1 and not setup.has_offsets:
        chosen["shaper"] = _shaper_options(options, metadata)
        metadata = replace(metadata, rolloff=options.rolloff)
    if options.carrier_offset or options.carrier_drift:
        chosen["shifter"] = _shifter_options(options, metadata)
    dc_offset = _parse_offset(options.dc_offset)
    if dc_offset or (chosen and noisy):
        chosen["radio"] = {"noise": oversampling * noisy, "dc_offset": dc_offset}
    if options.drops:
        chosen["dropper"] = {"drops": tuple(map(_parse_drop, options.drops))}
    refuse_unused(setup, BACK_END_ROLES, list(chosen), "the option that it serves")
    return BackEnd(
        [setup.build(role, **offered) for role, offered in chosen.items()],
        replace(metadata, aligned=chosen.keys() <= {"radio"}),
        channel_options | ({"noise": 0.0} if "radio" in chosen else {}),
    )


def _check(options: BackEndOptions, oversampling: float) -> None:
    if not math.isfinite(options.delay):
        raise InputError(f"`delay` must be a finite number of symbols, not {options.delay}")
    if oversampling == 1 and (options.clock_offset or options.clock_drift or options.delay % 1):
        raise InputError(
            "a clock offset or a delay of part of a symbol needs pulse shaping; "
            "give a `sample_rate` above `symbol_rate`"
        )
    if 1 < oversampling < 1 + options.rolloff:
        raise InputError(
            f"a pulse of roll-off {options.rolloff:g} needs {1 + options.rolloff:g} samples a "
            f"symbol, not {oversampling:.3g}; raise `sample_rate` or lower `rolloff`"
        )


def _shaper_options(options: BackEndOptions, metadata: Metadata) -> dict[str, float]:
    oversampling = samples_per_symbol(metadata)
    return {
        "samples_per_symbol": oversampling,
        "rolloff": options.rolloff,
        "advance": math.ceil(options.delay) - options.delay,
        "clock_ppm": options.clock_offset,
        "clock_drift": options.clock_drift * oversampling / rate_for(metadata, "`clock_drift`"),
    }


def _sampling_options(
    setup: Setup, options: BackEndOptions, metadata: Metadata
) -> dict[str, dict[str, Any]]:
    """The channel has shaped the pulses, so the delay comes last, and counts recorded samples."""
    setup.spread.require_band(metadata.sample_rate or 0.0, options.rolloff, options.carrier_offset)
    oversampling = samples_per_symbol(metadata)
    samples = math.ceil(options.delay * oversampling)
    advance = max(samples / oversampling - options.delay, 0.0)
    sampler = {"sampler": _shaper_options(options, metadata) | {"advance": advance}}
    return sampler | ({"delay": {"symbols": samples}} if samples else {})


def default_sample_rate(setup: Setup, options: BackEndOptions) -> float:
    """One sample per symbol if that will do, or else a round rate that holds every user."""
    rate = setup.spread.symbol_rate
    if not setup.has_offsets:
        return rate
    needed = 1 + options.rolloff + 2 * (setup.spread.carrier + abs(options.carrier_offset)) / rate
    return rate * max(math.ceil(2 * needed * _SPARE_BAND) / 2, _USUAL_OVERSAMPLING)


def _shifter_options(options: BackEndOptions, metadata: Metadata) -> dict[str, float]:
    return {
        "frequency": cycles_per_sample(options.carrier_offset, metadata, "`carrier_offset`"),
        "drift": options.carrier_drift / rate_for(metadata, "`carrier_drift`") ** 2,
    }


def _parse_offset(text: str) -> complex:
    try:
        offset = complex(text.replace(" ", ""))
    except ValueError:
        offset = cmath.nan
    if not cmath.isfinite(offset):
        raise InputError(f"`dc_offset` must be a number such as 0.5 or 3-2j, not {text!r}")
    return offset


def _parse_drop(text: str) -> tuple[int, int]:
    first, _, count = text.partition(":")
    if not (first.isdecimal() and count.isdecimal()):
        raise InputError(f"write `drop` as FIRST:COUNT in samples, such as 80000:500; got {text!r}")
    return int(first), int(count)
