"""The final checks on a window: which of its bursts were really sent, and are its own to report.

Each burst is tested once more with all others cancelled. The search has fitted it over start times
and frequencies too, and each independent one of those is another chance for noise, so the test is

    -ln p  ≥  k·ln 2 + a fraction of ln(start times · frequencies) + a margin.

The margin falls as the logarithm of the number of clear users, so that false alarms stay in
proportion to the traffic, and empty air gives almost none.

A false burst was chosen to fit what the others left, so cancelling it flatters them. Bursts that
fail are therefore put back, and the doubtful ones are tested again, until no more fail.
"""

import math

import numpy as np

from tinsic_dsp.arrays import Bits, Complexes, Doubles, Flags, Indices, Reals, Signs
from tinsic_dsp.bursts import CARRIER, START
from tinsic_dsp.channel import add_users
from tinsic_dsp.compiling import kernel
from tinsic_dsp.frames import Decoded
from tinsic_dsp.payloads import as_keys
from tinsic_dsp.receiver.cancellation.products import find_products
from tinsic_dsp.receiver.decoding.evidence import significance_in_llrs
from tinsic_dsp.receiver.receive_filter import receive_banks
from tinsic_dsp.receiver.user_view import residual_along, write_llrs
from tinsic_dsp.windows import Cancelled, Window

# Tuned with `sensor`: 300 users then give under 10⁻³ false alarms, and noise gives well under one
# message in 100 s, at 100,000 symbols per second.
_WEIGHT_OF_SEARCH, _MARGIN_IN_A_CROWD, _MARGIN_ALONE = 0.75, 4.0, 12.0
_NATS_PER_E_FOLD = 1.8  # of the margin, which cut the false alarms by the factor e
# The users found narrow the thorough search to their spread, in cycles per symbol. A wider one than
# that of the tuning finds better fits in noise.
_TUNED_SPREAD, _WEIGHT_OF_SPREAD = 0.02, 1.3
# A burst this near the frame's end is reported by both windows, so that it is lost by neither.
SHARED_EDGE = 1.0
_LARGEST_SNR = 1e12
_BEYOND_DOUBT = 3.0  # times k·ln 2. In real interference, false bursts have just passed 2.


def conclude(window: Window) -> Decoded:
    """The messages that have been found in a window, in order of slot or of time."""
    history, search, layout = window.history, window.search, window.layout
    assert history is not None
    gains = history.tracks.mean(axis=3)
    sound, snrs = _test_together(window, history, gains)
    powers = np.mean(np.abs(gains.astype(np.complex128)) ** 2, axis=2)
    # A faded hop says little of the user's offsets, so each hop counts by its power.
    weights = (powers + 1e-300) / (powers + 1e-300).sum(axis=1, keepdims=True)
    slot_start = search.starts[history.cell]
    delay = np.sum(weights * (history.offsets[:, :, START] - slot_start), axis=1)
    carrier = np.sum(weights * history.offsets[:, :, CARRIER], axis=1)
    start = slot_start[:, 0] + delay
    sound &= ~_are_repeats(window, history.payloads, start, np.where(sound, snrs, 0))
    if search.slot is None:
        slot = ((start - window.zero) // layout.slot_symbols).clip(0, layout.slots - 1).astype(int)
        kept, place = _in_order(sound & _is_own(window, start), start), start
    else:
        sound &= ~find_products(
            history.cell, history.symbols, powers.mean(axis=1), layout.payload_bits
        )
        slot, place = search.slot[history.cell], slot_start[:, 0]
        kept = _in_order(sound, slot)
    recorded, epoch = window.in_recording(start[kept])
    return Decoded(
        window.frame,
        slot[kept],
        history.payloads[kept],
        np.rint(window.in_recording(place[kept])[0]).clip(0).astype(np.int64),
        gains[kept],
        10 * np.log10(snrs[kept]),
        window.carrier + carrier[kept] / (window.stride * window.oversampling),
        recorded,
        None if search.slot is None else delay[kept],
        epoch,
    )


def _test_together(window: Window, history: Cancelled, gains: Complexes) -> tuple[Flags, Doubles]:
    """Which bursts are significant when only those are cancelled, and the SNR of each."""

    def weigh(samples: Complexes, rows: Flags) -> tuple[Doubles, Doubles]:
        view = samples, window.oversampling, receive_banks(window.rolloff)
        fits = gains[rows], history.tracks[rows]
        return _weigh(view, history.symbols[rows], history.offsets[rows], fits)

    samples, sound = window.samples, np.ones(len(gains), np.bool_)
    significances, snrs = weigh(samples, sound)
    doubtful = significances < _BEYOND_DOUBT * window.layout.payload_bits * math.log(2)
    while (failed := sound & ~_are_significant(window, significances * sound)).any():
        sound &= ~failed
        if (again := sound & doubtful).any():
            samples, fits = samples.copy(), (history.offsets[failed], history.tracks[failed])
            add_users(samples, window, history.symbols[failed], *fits)
            significances[again], snrs[again] = weigh(samples, again)
    return sound, snrs


def _are_significant(window: Window, significances: Doubles) -> Flags:
    search, layout = window.search, window.layout
    frequencies = 1 + 2 * (search.carriers[1] - search.carriers[0]) * layout.hop_symbols
    searched = math.log(frequencies * (1 + 4 * search.delay))
    margins = significances - layout.payload_bits * math.log(2) - _WEIGHT_OF_SEARCH * searched
    clear = np.count_nonzero(margins >= _MARGIN_ALONE)
    spread = min(search.carrier_spread, (search.carriers[1] - search.carriers[0]) / 2)
    wider = _WEIGHT_OF_SPREAD * math.log(max(spread / _TUNED_SPREAD, 1))
    needed = _MARGIN_ALONE + wider - _NATS_PER_E_FOLD * math.log1p(clear)
    return margins >= max(needed, _MARGIN_IN_A_CROWD)


def _are_repeats(window: Window, payloads: Bits, start: Doubles, snrs: Doubles) -> Flags:
    """A payload at one time is one message, even on a second carrier such as an I/Q image."""
    repeats, reach = np.zeros(len(start), np.bool_), window.same_burst[0]
    keys = as_keys(payloads)
    seen: dict[bytes, list[float]] = {}
    for burst in np.argsort(-snrs).tolist():
        others = seen.setdefault(keys[burst], [])
        repeats[burst] = any(abs(start[burst] - other) < reach for other in others)
        others.append(start[burst])
    return repeats


def _is_own(window: Window, start: Doubles) -> Flags:
    """A stream's first window has silence before its frame, and owns a burst that begins there."""
    elapsed, before = start - window.zero, int(window.zero / 2) * window.oversampling
    is_first = window.frame == 0 and not window.samples[:, :before].any()
    earliest = -window.layout.slot_symbols if is_first else -SHARED_EDGE
    return (elapsed >= earliest) & (elapsed < window.layout.frame_symbols + SHARED_EDGE)


def _in_order(wanted: Flags, keys: Doubles | Indices) -> Indices:
    order = np.argsort(keys, kind="stable")
    return order[wanted[order]]


@kernel
def _weigh(
    window: tuple[Complexes, int, Reals],
    symbols: Signs,
    offsets: Doubles,
    fits: tuple[Complexes, Complexes],
) -> tuple[Doubles, Doubles]:
    """Each burst's significance along its gain, and its SNR per symbol and antenna."""
    gains, tracks = fits
    count, hops, antennas, knots = tracks.shape
    width = symbols.shape[1] // hops
    significances, snrs = np.empty(count), np.empty(count)
    llrs = np.empty(symbols.shape[1], np.float32)
    for burst in range(count):
        power = left = 0.0
        for hop in range(hops):
            sent, gain = symbols[burst, hop * width :], gains[burst, hop]
            size = 1e-300
            for antenna in range(antennas):
                size += np.float64(gain[antenna].real) ** 2 + np.float64(gain[antenna].imag) ** 2
            along, rest = residual_along(window, offsets[burst, hop], gain, width)
            # The whole track is put back, or the noise that it has followed would count as signal.
            for knot in range(knots):
                value = 0j
                for antenna in range(antennas):
                    value += (
                        gain[antenna].conjugate()
                        * complex(tracks[burst, hop, antenna, knot])
                        / size
                    )
                for t in range(knot * width // knots, (knot + 1) * width // knots):
                    along[0, t] += value.real * sent[t]
                    along[1, t] += value.imag * sent[t]
            write_llrs(along, llrs[hop * width :])
            power, left = power + size, left + rest * size
        # Each fitted number gains half a nat by chance; the significance allows for one per hop.
        fitted = hops * (2 * antennas + 1)
        significances[burst] = significance_in_llrs(llrs, symbols[burst], hops) - fitted / 2
        snrs[burst] = max(power / max(left, power / _LARGEST_SNR), 1 / _LARGEST_SNR)
    return significances, snrs
