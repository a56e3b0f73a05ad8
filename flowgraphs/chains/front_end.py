"""The blocks between a recording and its symbols, and the options that choose them.

DcBlocker -> Mender -> InterferenceCanceller -> Resampler -> MatchedFilter
          -> SymbolSynchroniser -> FrameSynchroniser -> CarrierSynchroniser

For users with their own offsets, BurstFramer takes the place of all that follows the resampler.
"""

import logging
import math
from dataclasses import dataclass, replace
from typing import Any

from blocks.bursts.window_meter import WindowMeter
from blocks.frontend.interference_meter import InterferenceMeter
from blocks.frontend.offset_meter import OffsetMeter
from blocks.frontend.staged import MAX_SAMPLES_PER_SYMBOL, ROLLOFF
from blocks.iq.slot_framer import SlotFramer
from blocks.runtime import Block, Flowgraph, Stream
from flowgraphs.chains.interference import chain_with_meter
from flowgraphs.chains.receiver import plain_receiver
from flowgraphs.roles import Setup
from tinsic_dsp import InputError
from tinsic_dsp.frontend.resampling import WORKING_RATE
from tinsic_dsp.frontend.windowing.cutting import Cutter
from tinsic_dsp.iq import Metadata
from tinsic_dsp.spread import Spread

_TO_SYMBOLS = ("resampler", "filter", "timing")
_TO_FRAMES = ("framing", "carrier")
FRONT_END_ROLES = (
    "dc",
    "mender",
    "shifter",
    "interference",
    *_TO_SYMBOLS,
    *_TO_FRAMES,
    "windowing",
)
# In a recording with more samples per symbol, most of the band is of no concern. Interference is
# then removed after the resampler, which costs less and hides the neighbouring channels from it.
_WIDE_RECORDING = 4
_INTERVAL = 2500  # symbols in a stage's batch; a longer one would hold unslotted bursts back


@dataclass(frozen=True)
class FrontEndOptions:
    """What the front end cannot find for itself."""

    acquire: bool = False  # find the frame start and the carrier even at one sample per symbol
    rolloff: float | None = None  # of the pulse; None means the recording's own, or else 0.35
    tune: float = 0.0  # where the signal lies, in Hz from the recording's centre


def front_end(
    setup: Setup, metadata: Metadata, options: FrontEndOptions, frames: int | None = None
) -> list[Block]:
    """The blocks that turn a recording into symbols, counted from the start of frame 0.

    For users with their own offsets they give windows, of which there are at most `frames`.
    """
    oversampling = samples_per_symbol(metadata)
    rolloff = options.rolloff if options.rolloff is not None else metadata.rolloff or ROLLOFF
    if setup.has_offsets:
        return _to_windows(setup, metadata, options.tune, rolloff, frames)
    roles = ["dc"]
    if oversampling > 1 or options.acquire or options.tune or not metadata.aligned:
        roles += ["mender", *["shifter"] * bool(options.tune)]
        roles += [*_TO_SYMBOLS * (oversampling > 1), *_TO_FRAMES]
    is_wide = oversampling > _WIDE_RECORDING
    follower = "filter" if is_wide else "resampler" if oversampling > 1 else "framing"
    roles.insert(roles.index(follower) if follower in roles else len(roles), "interference")
    refuse_unused(setup, FRONT_END_ROLES, roles, "an oversampled input, `acquire` or `tune`")
    frequency = -cycles_per_sample(options.tune, metadata, "`tune`")
    offered: dict[str, Any] = {
        "samples_per_symbol": oversampling,
        "rolloff": rolloff,
        "frequency": frequency,
    }
    if "framing" in roles:
        offered["receiver"] = plain_receiver(setup)
    resampled = {"interference": {"samples_per_symbol": WORKING_RATE}} if is_wide else {}
    blocks = [setup.build(role, **offered | resampled.get(role, {})) for role in roles]
    if 1 < oversampling < 1 + rolloff:
        logging.getLogger(__name__).warning(
            "at %.3g samples per symbol, a pulse of roll-off %g is aliased; messages may be lost",
            oversampling,
            rolloff,
        )
    return blocks


def _to_windows(
    setup: Setup, metadata: Metadata, tune: float, rolloff: float, frames: int | None
) -> list[Block]:
    if not (metadata.sample_rate and metadata.symbol_rate):
        raise InputError(
            "users with their own start time and carrier need an oversampled recording, and both "
            "its rates; give `symbol_rate`, and `sample_rate` if the input does not state it"
        )
    spread = replace(setup.spread, symbol_rate=metadata.symbol_rate)
    spread.require_band(metadata.sample_rate, rolloff, tune)
    oversampling, waveform = samples_per_symbol(metadata), setup.waveform
    cutter = Cutter(waveform.layout, waveform.is_slotted, spread, rolloff)
    is_wide = oversampling > _WIDE_RECORDING * cutter.oversampling / WORKING_RATE + 1
    roles = ["dc", "mender", *["shifter"] * bool(tune), "resampler", "windowing"]
    roles.insert(-1 if is_wide else -2, "interference")
    refuse_unused(setup, FRONT_END_ROLES, roles, "synchronous users, or `tune` for the shifter")
    offered: dict[str, Any] = {
        "samples_per_symbol": oversampling,
        "symbol_rate": spread.symbol_rate,
        "rolloff": rolloff,
        "frequency": -cycles_per_sample(tune, metadata, "`tune`"),
        "interval": _INTERVAL,
        "output_rate": cutter.oversampling,
        "carrier_reach": cutter.carrier_reach,
        "frames": frames,
    }
    if waveform.is_slotted:
        offered["receiver"] = plain_receiver(setup)
    resampled = {"interference": {"samples_per_symbol": cutter.oversampling}} if is_wide else {}
    return [setup.build(role, **offered | resampled.get(role, {})) for role in roles]


def describe_offsets(meter: OffsetMeter, metadata: Metadata) -> dict[str, str]:
    """What the front end found, as labels and values. Nothing, if it had nothing to find."""
    if not meter.symbols:
        return {"frame start": "no frame found"}
    if meter.carrier == 0 and meter.stride == 1:
        return {}
    symbols_in = round(meter.first_sample / meter.stride)
    found = {"frame start": f"sample {round(meter.first_sample):,} (symbol {symbols_in:,})"}
    if rate := metadata.sample_rate or metadata.symbol_rate:
        found["carrier offset"] = f"{meter.carrier * rate:+,.1f} Hz"
    else:
        found["carrier offset"] = f"{meter.carrier * meter.stride:+.4%} of the symbol rate"
    if (nominal := samples_per_symbol(metadata)) > 1:
        found["clock offset"] = f"{(nominal / meter.stride - 1) * 1e6:+.1f} ppm"
    if meter.jumps:
        found["jumps in timing"] = f"{meter.jumps:,}"
    return found


def samples_per_symbol(metadata: Metadata) -> float:
    """The ratio of the two rates, which is 1 unless both are known."""
    if not (metadata.sample_rate and metadata.symbol_rate):
        return 1.0
    ratio = metadata.sample_rate / metadata.symbol_rate
    if math.isclose(ratio, 1):
        return 1.0
    if not 1 < ratio <= MAX_SAMPLES_PER_SYMBOL:
        raise InputError(
            f"{metadata.sample_rate:,.10g} samples and {metadata.symbol_rate:,.10g} symbols "
            f"per second make {ratio:.3g} samples per symbol, but 1 to "
            f"{MAX_SAMPLES_PER_SYMBOL:,} are needed; check `sample_rate` and `symbol_rate`"
        )
    return ratio


def rate_for(metadata: Metadata, flag: str) -> float:
    """The sample rate, which `flag` needs to make sense of its unit."""
    if rate := metadata.sample_rate or metadata.symbol_rate:
        return rate
    raise InputError(f"{flag} needs to know the rate; add `sample_rate` or `symbol_rate`")


def cycles_per_sample(hertz: float, metadata: Metadata, flag: str) -> float:
    """The frequency that `flag` gave, which must lie within the recording's band."""
    if not hertz:
        return 0.0
    rate = rate_for(metadata, flag)
    if not abs(hertz) <= rate / 2:
        raise InputError(f"{flag} must lie within ±{rate / 2:,.10g} Hz, half the sample rate")
    return hertz / rate


def refuse_unused(setup: Setup, roles: tuple[str, ...], used: list[str], needs: str) -> None:
    """Refuse a `block` or `set` that would silently do nothing."""
    for role in (*setup.blocks, *setup.settings):
        if role in roles and role not in used:
            raise InputError(f"this run has no {role} block; it is used only with {needs}")


def with_spread_of(setup: Setup, metadata: Metadata) -> Setup:
    """The set-up with the recording's symbol rate, and with each spread that it lacks."""
    own = setup.spread
    carrier, delay = own.carrier or metadata.carrier_spread, own.delay or metadata.delay_spread
    spread = Spread(carrier or 0.0, delay or 0.0, metadata.symbol_rate or own.symbol_rate)
    return replace(setup, spread=spread)


def wire_framing(
    graph: Flowgraph,
    samples: Stream,
    setup: Setup,
    metadata: Metadata,
    options: FrontEndOptions,
    frames: int | None = None,
) -> tuple[Stream, OffsetMeter, InterferenceMeter]:
    """Add all that lies between a recording's samples and the receiver's loop, with two meters."""
    blocks = front_end(setup, metadata, options, frames)
    stream, interference = chain_with_meter(graph, samples, blocks)
    graph.chain(stream, offsets := WindowMeter() if setup.has_offsets else OffsetMeter())
    if not setup.has_offsets:
        stream = graph.chain(stream, SlotFramer(setup.waveform, frames))
    return stream, offsets, interference
