"""Successive interference cancellation: the paper's Algorithm 1, for all slots of a frame."""

from dataclasses import replace

import numpy as np

from tinsic_dsp.arrays import Complexes, Flags, Indices, Signs
from tinsic_dsp.compiling import kernel
from tinsic_dsp.frames import Decoded, History, Slots, Words
from tinsic_dsp.receiver.least_squares import update_residuals
from tinsic_dsp.receiver.verdict import Verdict
from tinsic_dsp.receiver.words import is_listed


def refit(words: Words) -> Complexes:
    """New residuals of the slots `words.advanced`, with the gains of all their words refitted."""
    slots, known = words.slots, _history(words)
    slot = np.concatenate([known.slot, words.slot])
    symbols = np.concatenate([known.symbols, words.symbols])
    residuals = slots.samples[np.searchsorted(slots.index, words.advanced)]
    hops = slots.layout.hops
    update_residuals(
        residuals, slots.received, words.advanced, slot, symbols, len(known.slot), hops
    )
    return residuals


def advance(words: Words, residuals: Complexes, max_users: int | None = None) -> Slots | Decoded:
    """Record a pass. Returns the slots that are still open, or else the frame's messages.

    `residuals` belong to the slots `words.advanced`. A slot stays open while it gives new words
    and holds fewer than `max_users`.
    """
    slots, known = words.slots, _history(words)
    layout = slots.layout
    # With as many words as a hop has symbols, least squares would explain anything.
    limit = min(max_users or layout.hop_symbols, layout.hop_symbols - 1)
    is_new, is_open = _admit(
        known.slot, known.symbols, words.slot, words.symbols, layout.slots, limit
    )
    going = is_open[words.advanced]
    index, samples = words.advanced[going], residuals if going.all() else residuals[going]
    if slots.retry is not None:
        index, samples = _add_retries(words, slots.retry & ~slots.stuck, index, samples)
    history = History(
        slots.received,
        index,
        ~is_open[index],
        known.noise,
        np.concatenate([known.slot, words.slot[is_new]]),
        np.concatenate([known.payloads, words.payloads[is_new]]),
        np.concatenate([known.symbols, words.symbols[is_new]]),
    )
    if len(index):
        return Slots(slots.frame, layout, samples, slots.idle, slots.positions, history)
    return _finish(slots, history, limit)


def _add_retries(
    words: Words, again: Flags, index: Indices, samples: Complexes
) -> tuple[Indices, Complexes]:
    """Merge in the open slots that gave no word and are to be searched `again`."""
    slots = words.slots
    again[np.searchsorted(slots.index, words.advanced)] = False
    merged = np.concatenate([index, slots.index[again]])
    order = np.argsort(merged)
    return merged[order], np.concatenate([samples, slots.samples[again]])[order]


def _finish(slots: Slots, history: History, limit: int) -> Slots | Decoded:
    verdict = Verdict(slots, history)
    if not verdict.noise_was_overestimated():
        return verdict.messages()
    # The idle symbols were not idle, so slots that held users may have been skipped as noise.
    unfilled = np.flatnonzero(np.bincount(history.slot, minlength=slots.layout.slots) < limit)
    reopened = replace(history, open_slots=unfilled, stuck=np.zeros_like(unfilled), noise=0.0)
    return replace(slots, samples=verdict.residuals[unfilled], history=reopened, retry=None)


def conclude(slots: Slots) -> Decoded:
    """The messages found so far in a frame that has been through `advance`."""
    assert slots.history is not None
    return Verdict(slots, slots.history).messages()


def _history(words: Words) -> History:
    slots = words.slots
    if slots.history:
        return slots.history
    no_words = (words.slot[:0], words.payloads[:0], words.symbols[:0])
    return History(slots.samples, slots.index, slots.stuck, slots.noise, *no_words)


@kernel
def _admit(
    known_slot: Indices, known: Signs, slot: Indices, symbols: Signs, slots: int, limit: int
) -> tuple[Flags, Flags]:
    """Which words are new and fit in their slot, and which slots then stay open."""
    users = np.zeros(slots, np.int64)
    for place in known_slot:
        users[place] += 1
    is_new, is_open = np.zeros(len(slot), np.bool_), np.zeros(slots, np.bool_)
    for word in range(len(slot)):
        place = slot[word]
        if (
            users[place] < limit
            and not is_listed(known_slot, known, place, symbols[word])
            and not is_listed(slot[:word], symbols, place, symbols[word])
        ):
            users[place] += 1
            is_new[word], is_open[place] = True, users[place] < limit
    return is_new, is_open
