"""Successive interference cancellation: the paper's Algorithm 1, for all slots of a frame.

After each pass, y' = y - X(XᴴX)⁻¹Xᴴy, where X holds all the codewords found in the slot so far.
"""

from dataclasses import replace

import numpy as np

from tinsic_dsp.arrays import Bits, Complexes, Flags, Indices, Symbols, conformed
from tinsic_dsp.compiling import kernel, subkernel
from tinsic_dsp.compiling.memory import copy_into
from tinsic_dsp.frames import Decoded, History, Slots, Words
from tinsic_dsp.receiver.cancellation.final_checks import FinalChecks
from tinsic_dsp.receiver.cancellation.least_squares import fit_users, update_residuals
from tinsic_dsp.receiver.codewords import count_of, extended, is_listed

_Found = tuple[Indices, Bits, Symbols]  # the slot, payload and symbols of each codeword
_Closed = tuple[Indices, Complexes]  # the numbers and residuals of some slots


def refit(words: Words) -> Complexes:
    """New residuals of the slots `words.advanced`, with the gains of all their users refitted."""
    slots, known = words.slots, _history(words)
    if np.iscomplexobj(words.symbols):
        slot, symbols = np.append(known.slot, words.slot), np.vstack([known.symbols, words.symbols])
        wanted = np.isin(slot, words.advanced)
        rows, received = (
            np.searchsorted(words.advanced, slot[wanted]),
            slots.received[words.advanced],
        )
        return fit_users(received, rows, symbols[wanted], slots.layout.hops)[0]
    return _refit(
        (slots.samples, slots.index, slots.received, slots.layout.hops),
        words.advanced,
        _found(known),
        _found(words),
    )


def advance(words: Words, residuals: Complexes, max_users: int | None = None) -> Slots | Decoded:
    """Record a pass. Returns the slots that are still open, or else the frame's messages.

    `residuals` belong to the slots `words.advanced`. A slot stays open while it gives new codewords
    and holds fewer than `max_users`.
    """
    slots, known = words.slots, _history(words)
    layout = slots.layout
    axes = {"advanced": len(words.advanced), "antennas": slots.antennas}
    residuals = conformed(
        residuals, "the residuals", np.complex64, axes | {"slot_symbols": layout.slot_symbols}
    )
    # With as many codewords as a hop has symbols, least squares would explain anything.
    limit = min(max_users or layout.hop_symbols, layout.hop_symbols - 1)
    # A stuck slot is never retried, so `stuck` serves as a mask that retries no slot.
    retry = known.stuck if slots.retry is None else slots.retry
    found, (index, stuck, samples), closed = _record(
        (slots.samples, slots.index, retry, known.stuck),
        (residuals, words.advanced),
        _found(known),
        _found(words),
        limit,
    )
    assert known.closed is not None
    ended = (*known.closed, closed) if len(closed[0]) else known.closed
    history = History(slots.received, index, stuck, known.noise, *found, ended)
    if len(index):
        return replace(slots, samples=samples, history=history, retry=None)
    return _finish(slots, history, limit)


def _finish(slots: Slots, history: History, limit: int) -> Slots | Decoded:
    checks = FinalChecks(slots, history)
    if not checks.noise_was_overestimated():
        return checks.messages()
    # The idle symbols were not idle, so slots that held users may have been skipped as noise.
    unfilled = np.flatnonzero(np.bincount(history.slot, minlength=slots.layout.slots) < limit)
    reopened = replace(history, open_slots=unfilled, stuck=np.zeros_like(unfilled), noise=0.0)
    return replace(slots, samples=checks.residuals[unfilled], history=reopened, retry=None)


def conclude(slots: Slots) -> Decoded:
    """The messages found so far in a frame that has been through `advance`."""
    assert slots.history is not None
    closed = (*_completed(slots, slots.history), (slots.index, slots.samples))
    return FinalChecks(slots, replace(slots.history, closed=closed)).messages()


def _history(words: Words) -> History:
    slots = words.slots
    if slots.history and slots.history.closed is not None:
        return slots.history
    if slots.history:
        return replace(slots.history, closed=_completed(slots, slots.history))
    no_words = (words.slot[:0], words.payloads[:0], words.symbols[:0])
    return History(slots.samples, slots.index, slots.stuck, slots.noise, *no_words, closed=())


def _completed(slots: Slots, history: History) -> tuple[_Closed, ...]:
    """The closed slots, which a history that was made by hand or tapped by version 0.1 lacks."""
    if history.closed is not None:
        return history.closed
    residuals, _ = fit_users(history.received, history.slot, history.symbols, slots.layout.hops)
    return ((np.arange(len(residuals)), residuals),)


def _found(words: Words | History) -> _Found:
    return words.slot, words.payloads, words.symbols


# Each step below is one kernel, not a series of numpy calls, because every such call hands the GIL
# to another thread and has to wait for it back.


@kernel
def _refit(
    frame: tuple[Complexes, Indices, Complexes, int], advanced: Indices, known: _Found, new: _Found
) -> Complexes:
    samples, index, received, hops = frame
    residuals = np.empty((len(advanced), *samples.shape[1:]), np.complex64)
    for row in range(len(advanced)):
        copy_into(residuals[row], samples[_row_of(index, advanced[row])])
    every = np.full(len(new[0]), True)
    slot, symbols = extended(known[0], new[0], every), extended(known[2], new[2], every)
    update_residuals(residuals, received, advanced, slot, symbols, len(known[0]), hops)
    return residuals


@kernel
def _record(
    before: tuple[Complexes, Indices, Flags, Flags],
    after: tuple[Complexes, Indices],
    known: _Found,
    new: _Found,
    limit: int,
) -> tuple[_Found, tuple[Indices, Flags, Complexes], _Closed]:
    """All codewords so far; the number, stuck flag and residual of each open slot; the closed."""
    (samples, index, retry, was_stuck), (residuals, advanced) = before, after
    admitted = _admit(known, new, limit)
    slot = extended(known[0], new[0], admitted)
    found = slot, extended(known[1], new[1], admitted), extended(known[2], new[2], admitted)

    stuck, stays = np.empty_like(retry), np.empty_like(retry)
    for row in range(len(index)):
        stuck[row] = not count_of(slot[len(known[0]) :], index[row])
        if stuck[row]:
            stays[row] = retry[row] and not was_stuck[row]
        else:
            stays[row] = count_of(slot, index[row]) < limit
    rows = count_of(stays, True)
    rest = np.empty((rows, *samples.shape[1:]), np.complex64)
    closed = np.empty((len(index) - rows, *samples.shape[1:]), np.complex64)
    order, rows, ended = np.empty_like(index), 0, 0
    for row in range(len(index)):
        latest = samples[row] if stuck[row] else residuals[_row_of(advanced, index[row])]
        if stays[row]:
            copy_into(rest[rows], latest)
            order[rows], stuck[rows], rows = index[row], stuck[row], rows + 1
        else:
            copy_into(closed[ended], latest)
            order[len(rest) + ended], ended = index[row], ended + 1
    return found, (order[:rows], stuck[:rows], rest), (order[rows:], closed)


@subkernel
def _admit(known: _Found, new: _Found, limit: int) -> Flags:
    """Which codewords have not been found before, and still fit in their slot."""
    (known_slot, known_payloads, _), (slot, payloads, _) = known, new
    admitted = np.empty(len(slot), np.bool_)
    for codeword in range(len(slot)):
        place = slot[codeword]
        admitted[codeword] = (
            count_of(known_slot, place) + count_of(slot[:codeword], place) < limit
            and not is_listed(known_slot, known_payloads, place, payloads[codeword])
            and not is_listed(slot[:codeword], payloads, place, payloads[codeword])
        )
    return admitted


@subkernel
def _row_of(index: Indices, place: int) -> int:
    row = 0
    while row < len(index) - 1 and index[row] != place:
        row += 1
    return row
