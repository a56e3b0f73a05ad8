"""Adding recordings, each at its own time, gain and frequency, as a stream of bounded memory."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tinsic_dsp.arrays import Complexes
from tinsic_dsp.errors import InputError
from tinsic_dsp.frames import Samples
from tinsic_dsp.frontend.oscillator import rotate
from tinsic_dsp.frontend.resampling import Resampling, rate_change
from tinsic_dsp.iq import Recording

_PIECE = 1 << 16
_PASSBAND = 0.45  # of the lower sample rate, on either side
_WIDEST_RATIO = 1000
_MOST_SAMPLES = 1 << 36  # half a terabyte as cf32


@dataclass(frozen=True)
class Ingredient:
    """A recording whose first sample comes at `time` seconds, moved up by `offset` Hz."""

    recording: Recording
    sample_rate: float
    time: float = 0.0
    gain: complex = 1.0
    offset: float = 0.0


def mix(ingredients: Sequence[Ingredient], sample_rate: float) -> Iterator[Complexes]:
    """The sum from time 0 to the end of the last recording, in pieces of (antennas, length)."""
    for ingredient in ingredients:
        _check(ingredient, ingredients[0], sample_rate)
    return _pieces(sorted(ingredients, key=lambda x: x.time, reverse=True), sample_rate)


def _pieces(waiting: list[Ingredient], sample_rate: float) -> Iterator[Complexes]:
    antennas, begin = waiting[0].recording.channels, 0
    playing: list[tuple[Samples, Iterator[Samples]]] = []  # each one's next piece, and the rest
    while waiting or playing:
        end = begin + _PIECE
        while waiting and waiting[-1].time * sample_rate < end:
            stream = _placed(waiting.pop(), sample_rate)
            if first := next(stream, None):
                playing.append((first, stream))
        total, reached, still = np.zeros((antennas, _PIECE), np.complex64), begin, []
        for first, stream in playing:
            piece: Samples | None = first
            while piece and piece.start < end:
                low, high = max(piece.start, begin), min(piece.start + piece.samples.shape[1], end)
                total[:, low - begin : high - begin] += piece.samples[
                    :, low - piece.start : high - piece.start
                ]
                reached = max(reached, high)
                if piece.start + piece.samples.shape[1] > end:
                    break
                piece = next(stream, None)
            still += [(piece, stream)] if piece else []
        playing = still
        yield total if waiting or playing else total[:, : reached - begin]
        begin = end


def _placed(ingredient: Ingredient, sample_rate: float) -> Iterator[Samples]:
    step, first = (
        ingredient.sample_rate / sample_rate,
        math.ceil(ingredient.time * sample_rate - 1e-6),
    )
    advance = max(first - ingredient.time * sample_rate, 0.0) * step
    stage = Resampling(rate_change(step, _PASSBAND * min(1, 1 / step)).bank, step, 0.0, advance)

    def resampled() -> Iterator[Samples]:
        for chunk in ingredient.recording.chunks():
            yield from stage.push(chunk)
        yield from stage.finish()

    for piece in resampled():
        if first + piece.start > _MOST_SAMPLES:  # a gap, which would be filled with zeros
            raise InputError(
                f"{ingredient.recording.name} reaches past the limit of {_MOST_SAMPLES:,} samples"
            )
        moved = rotate(piece.samples, ingredient.offset / sample_rate, first=piece.start)
        yield Samples(np.complex64(ingredient.gain) * moved, first + piece.start)


def _check(ingredient: Ingredient, first: Ingredient, sample_rate: float) -> None:
    name, channels = ingredient.recording.name, ingredient.recording.channels
    if channels != first.recording.channels:
        raise InputError(
            f"{name} has {channels} channels, but {first.recording.name} has "
            f"{first.recording.channels}; all must have the same number"
        )
    if not 0 <= ingredient.time * sample_rate < _MOST_SAMPLES:
        raise InputError(
            f"{name} must begin between 0 and {_MOST_SAMPLES / sample_rate:,.0f} s, "
            f"not at {ingredient.time:g} s"
        )
    if not abs(ingredient.offset) <= sample_rate / 2:
        raise InputError(f"{name} can be moved by at most ±{sample_rate / 2:,.10g} Hz")
    stated = ingredient.recording.metadata
    stays_symbols = stated.symbol_rate == sample_rate == ingredient.sample_rate
    if stated.symbol_rate and not stays_symbols:
        band = stated.symbol_rate * (1 + (stated.rolloff or 0))
        needed = band + 2 * (abs(ingredient.offset) + (stated.carrier_spread or 0))
        if sample_rate < needed * (1 - 1e-9):
            raise InputError(
                f"{name} would not fit in the band, {ingredient.offset:+,.10g} Hz off centre; "
                f"that needs a `sample_rate` of {needed:,.10g} or more"
            )
    if not 1 / _WIDEST_RATIO <= ingredient.sample_rate / sample_rate <= _WIDEST_RATIO:
        raise InputError(
            f"{name}'s sample rate differs more than {_WIDEST_RATIO} times from the output's"
        )
