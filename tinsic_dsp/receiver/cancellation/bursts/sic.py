"""Successive interference cancellation in a window.

Each new burst is fitted and subtracted. A burst that was fitted under interference has part of
that in its estimates, so it is fitted again whenever the residual beneath it has fallen. That is
coordinate descent on the joint least-squares fit of all users.
"""

from dataclasses import replace

import numpy as np

from tinsic_dsp.arrays import Complexes, Doubles, Flags, Indices, Reals, Signs
from tinsic_dsp.bursts import START, pulse_banks
from tinsic_dsp.compiling import kernel
from tinsic_dsp.frames import Decoded
from tinsic_dsp.payloads import as_keys
from tinsic_dsp.receiver.cancellation.bursts.final_checks import conclude
from tinsic_dsp.receiver.cancellation.bursts.fitting import fit_and_subtract
from tinsic_dsp.receiver.cell_energy import cell_energies, energy_from
from tinsic_dsp.receiver.local_power import BLOCK
from tinsic_dsp.windows import CLOSED, QUICK, BurstWords, Cancelled, Window

# Falls of the residual's energy in a symbol rate's band, as fractions of what is left. The first
# has a burst fitted again, and the second has a cell searched again. Tuned with 500 and 600 users.
_FALL_TO_REFIT, _FALL_TO_REOPEN = 0.8, 0.08
_DEEPEST_CANCELLATION = 3e-6  # under this, what is left of a cell is the pulse's cut-off tails


def cancel(words: BurstWords, max_users: int | None = None) -> Window:
    """The window minus a pass's new bursts. A slot takes at most `max_users`."""
    window, known = words.window, history_of(words.window)
    new = np.flatnonzero(is_new(words, known, max_users))
    offsets = np.empty((len(new), window.layout.hops, 3))
    offsets[:, :, 0] = window.search.starts[words.cell[new]] + words.delay[new, None]
    offsets[:, :, 1], offsets[:, :, 2] = window.search.clock, words.carrier[new, None]
    blank = np.zeros((len(new), *known.tracks.shape[1:]), np.complex64)
    history = with_bursts(known, words, new, offsets, blank)
    samples = window.samples.copy() if len(new) else window.samples
    if len(new):
        _fit_bursts(
            (samples, window.oversampling, *pulse_banks(window.rolloff), window.search.clock),
            (history.symbols, history.offsets, history.tracks, history.fitted_in),
            len(known.cell),
        )
    return replace(window, samples=samples, history=history)


def advance(window: Window, max_users: int | None = None) -> Window | Decoded:
    """Record a pass. Returns the window if any cell is still open, or else its messages."""
    history = history_of(window)
    received, before = history.energy
    now = cell_energies(window)
    changed = before - now > _FALL_TO_REOPEN * now / window.oversampling
    stage = np.where(changed, QUICK, np.minimum(history.stage + 1, CLOSED))
    stage[now <= _DEEPEST_CANCELLATION * received] = CLOSED
    if max_users:
        stage[np.bincount(history.cell, minlength=window.cells) >= max_users] = CLOSED
    energy = np.array([received, np.where(changed, now, before)])
    window = replace(window, history=replace(history, stage=stage, energy=energy))
    return window if (stage < CLOSED).any() else conclude(window)


def history_of(window: Window) -> Cancelled:
    """The window's history, which is empty on the first pass."""
    if window.history:
        return window.history
    layout, hops = window.layout, window.layout.hops
    return Cancelled(
        np.zeros(0, np.int64),
        np.zeros((0, layout.payload_bits), np.uint8),
        np.zeros((0, layout.slot_symbols), np.int8),
        np.zeros((0, hops, 3)),
        np.zeros((0, hops, window.antennas, max(layout.hop_symbols // BLOCK, 1)), np.complex64),
        np.zeros((0, hops)),
        window.stage,
        np.tile(cell_energies(window), (2, 1)),
    )


def is_new(words: BurstWords, known: Cancelled, max_users: int | None) -> Flags:
    """Which codewords have not been found before, and still fit in their cell."""
    search = words.window.search
    within = words.window.same_burst
    seen: dict[bytes, list[Doubles]] = {}
    for key, place in zip(as_keys(known.payloads), known.places, strict=True):
        seen.setdefault(key, []).append(place)
    places = np.column_stack([search.starts[words.cell, 0] + words.delay, words.carrier])
    fresh = np.zeros(len(places), np.bool_)
    for row, (key, place) in enumerate(zip(as_keys(words.payloads), places, strict=True)):
        others = seen.setdefault(key, [])
        fresh[row] = not any((np.abs(place - other) < within).all() for other in others)
        others.append(place)
    users = np.bincount(known.cell, minlength=words.window.cells)[words.cell]
    return fresh & (users < (max_users or words.window.layout.hop_symbols))


def with_bursts(
    known: Cancelled, words: BurstWords, new: Indices, offsets: Doubles, tracks: Complexes
) -> Cancelled:
    """A new history that also holds the rows `new` of `words`, with their offsets and tracks."""
    added = {
        "cell": words.cell[new],
        "payloads": words.payloads[new],
        "symbols": words.symbols[new],
        "offsets": offsets,
        "tracks": tracks,
        "fitted_in": np.zeros(offsets.shape[:2]),
    }
    return replace(
        known, **{name: np.concatenate([getattr(known, name), x]) for name, x in added.items()}
    )


@kernel
def _fit_bursts(
    window: tuple[Complexes, int, Reals, Reals, float],
    bursts: tuple[Signs, Doubles, Complexes, Doubles],
    known: int,
) -> None:
    """Fit the bursts from `known` on, and then every burst whose residual has fallen."""
    samples, oversampling = window[0], window[1]
    symbols, offsets, tracks, fitted_in = bursts
    count, hops = fitted_in.shape
    width = symbols.shape[1] // hops
    sent = np.empty(width, np.float32)
    is_subtracted = np.arange(count) < known
    for burst in np.concatenate((np.arange(known, count), np.arange(count))):
        again, is_subtracted[burst] = is_subtracted[burst], True
        for hop in range(hops):
            start = offsets[burst, hop, START]
            now = energy_from(samples, oversampling, start, width)
            if not again or fitted_in[burst, hop] - now > _FALL_TO_REFIT * now / oversampling:
                for t in range(width):
                    sent[t] = symbols[burst, hop * width + t]
                fit_and_subtract(window, sent, offsets[burst, hop], tracks[burst, hop], again)
                fitted_in[burst, hop] = energy_from(samples, oversampling, start, width)
