"""Noticing users who do not share a carrier or a timing, when the receiver was told that they do.

The sign is cheap to see: nothing decodes, the frame keeps moving, or cancellation leaves much more
in some slots than in others. Only then does the burst receiver measure offsets in an excerpt.
"""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from blocks import Collect, Feed, Flowgraph, SignalExcerpt, UserMeter
from blocks.bursts.disagreement_meters import are_clear
from blocks.frontend.staged import ROLLOFF
from flowgraphs.chains.front_end import FrontEndOptions, samples_per_symbol, wire_framing
from flowgraphs.chains.receiver import wire_receiver
from flowgraphs.roles import RECEIVER_ROLES, Setup
from tinsic_dsp import InputError, Spread
from tinsic_dsp.arrays import Doubles
from tinsic_dsp.frames import Decoded, Samples
from tinsic_dsp.frontend.windowing.cutting import ANY_CRYSTAL
from tinsic_dsp.iq import Metadata
from tinsic_dsp.iq.samples.presence import holds_signal

_EXCERPT_FRAMES = 3
# Synchronous users leave about the noise in most slots. With `paper` from 100 to 600 users, the
# upper quantile of what is left is under 1.3 times the lower.
_QUANTILES, _UNEVEN = (0.1, 0.6), 1.5
_REPEATED_MOVES = 2
_WIDEST_DELAYS = 8.0  # symbols that are searched
# Half-ranges over these are more than errors of measurement, and cost a synchronous receiver users.
_CARRIERS_DIFFER, _DELAYS_DIFFER = 0.12, 0.12  # cycles per hop, and symbols
_OUTSIDE = 1.25  # times the stated spread; a few users beyond it cost little


@dataclass(frozen=True)
class Health:
    """The sinks that `advise_spread` reads."""

    excerpt: SignalExcerpt = field(default_factory=SignalExcerpt)
    users: UserMeter = field(default_factory=UserMeter)

    @classmethod
    def of(cls, setup: Setup, metadata: Metadata) -> "Health":
        """Keeps an excerpt only if the built-in synchronous receiver reads an oversampled input."""
        is_built_in = not setup.blocks.keys() & set(RECEIVER_ROLES)
        wanted = is_built_in and not setup.has_offsets and samples_per_symbol(metadata) > 1
        length = metadata.samples_in(_EXCERPT_FRAMES * setup.waveform.frame_symbols)
        return cls(SignalExcerpt(length if wanted and setup.waveform.modulation.is_real else 0))


def advise_spread(
    setup: Setup, metadata: Metadata, tuning: FrontEndOptions, health: Health, moves: int
) -> str | None:
    """A sentence that names the spreads to give, if the users turn out to need them.

    `moves` is how often the front end had to find the frame again.
    """
    if stated := setup.spread.carrier or metadata.carrier_spread:
        return _advise_wider(stated, health.users, metadata, setup.waveform.layout.hop_symbols)
    pieces = health.excerpt.pieces
    if not (pieces and (moves >= _REPEATED_MOVES or _looks_unhealthy(health))):
        return None
    decoded = _decode_widely(setup, metadata, tuning, pieces)
    carriers, delays = [np.zeros(0)], [np.zeros(0)]
    for frame in decoded:
        assert frame.carrier is not None
        assert frame.delay is not None
        clear = are_clear(frame)
        carriers.append(frame.carrier[clear] * (metadata.sample_rate or 1))
        delays.append(frame.delay[clear])
    carrier, delay = _half_range(np.concatenate(carriers)), max(map(_half_range, delays))
    cycles = carrier / (metadata.symbol_rate or 1) * setup.waveform.layout.hop_symbols
    if cycles < _CARRIERS_DIFFER and delay < _DELAYS_DIFFER:
        return None
    return (
        "the users do not share one carrier and timing, so many were lost; give "
        f"`carrier_spread` {_rounded_up(carrier):.0f} `delay_spread` {_rounded_up(delay):g}"
    )


def describe_users(meter: UserMeter, metadata: Metadata) -> dict[str, str]:
    """The ranges of the users' own offsets, as labels and values."""
    lines = {}
    if math.isfinite(meter.carriers[0]) and (rate := metadata.sample_rate):
        lines["users' carriers"] = "{:+,.0f} to {:+,.0f} Hz".format(
            *np.rint(np.array(meter.carriers) * rate) + 0.0
        )
    if math.isfinite(meter.delays[0]):
        lines["users' delays"] = "{:+.2f} to {:+.2f} symbols".format(*meter.delays)
    return lines


def _advise_wider(stated: float, users: UserMeter, metadata: Metadata, symbols: int) -> str | None:
    found = users.widest / 2 * (metadata.sample_rate or 0)
    if found <= _OUTSIDE * stated + _CARRIERS_DIFFER / symbols * (metadata.symbol_rate or 0):
        return None
    return (
        f"the users' carriers differ by more than ±{stated:,.0f} Hz, so some may have been lost; "
        f"give a `carrier_spread` of {_rounded_up(found):.0f} or more"
    )


def _looks_unhealthy(health: Health) -> bool:
    if not health.users.residuals:
        return any(holds_signal(piece.samples[0]) for piece in health.excerpt.pieces)
    low, high = np.quantile(health.users.residuals, _QUANTILES)
    return bool(high > _UNEVEN * low)


def _decode_widely(
    setup: Setup, metadata: Metadata, tuning: FrontEndOptions, pieces: list[Samples]
) -> list[Decoded]:
    rate, rolloff = setup.spread.symbol_rate, tuning.rolloff or metadata.rolloff or ROLLOFF
    room = (samples_per_symbol(metadata) - 1 - rolloff) / 2 * rate - abs(tuning.tune)
    delay = min(_WIDEST_DELAYS, setup.waveform.layout.hop_symbols // 8)
    graph, frames = Flowgraph(), Collect()
    try:
        wide = Setup(setup.waveform, spread=Spread(min(ANY_CRYSTAL * rate, room), delay, rate))
        windows, *_ = wire_framing(graph, graph.chain(Feed(pieces)), wide, metadata, tuning)
        graph.chain(wire_receiver(graph, windows, wide), frames)
    except InputError:  # the band, or the code, does not allow the burst receiver
        return []
    with _no_warnings():
        graph.run("inline")
    return frames.values


@contextmanager
def _no_warnings() -> Iterator[None]:
    """The front end has said all that it has to say of these samples already."""
    logger = logging.getLogger("tinsic_dsp.frontend")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)


def _half_range(values: Doubles) -> float:
    return float(np.ptp(values)) / 2 if len(values) else 0.0


def _rounded_up(value: float) -> float:
    """A tenth more, for the users that were not seen, and to two digits."""
    unit = 10.0 ** (math.floor(math.log10(max(value, 0.01))) - 1)
    return round(math.ceil(1.1 * value / unit) * unit, 3)
