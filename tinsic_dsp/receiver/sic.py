"""Successive interference cancellation: the paper's Algorithm 1, for all slots of a frame."""

from dataclasses import replace

import numpy as np

from tinsic_dsp.arrays import Complexes, Indices, Signs
from tinsic_dsp.compiling import kernel
from tinsic_dsp.frames import Decoded, History, Slots, Words
from tinsic_dsp.receiver.least_squares import fit_users
from tinsic_dsp.receiver.verdict import Verdict


def refit(words: Words) -> Complexes:
    """New residuals of the slots `words.advanced`, with the gains of all their words refitted."""
    slots, known = words.slots, _history(words)
    slot = np.concatenate([known.slot, words.slot])
    symbols = np.concatenate([known.symbols, words.symbols])
    return fit_users(slots.received, words.advanced, slot, symbols, slots.layout.hops)[0]


def advance(words: Words, residuals: Complexes, max_users: int | None = None) -> Slots | Decoded:
    """Record a pass. Returns the slots that are still open, or else the frame's messages.

    `residuals` belong to the slots `words.advanced`. A slot stays open while it gives new words
    and holds fewer than `max_users`.
    """
    slots, known = words.slots, _history(words)
    # With as many words as a hop has symbols, least squares would explain anything.
    limit = min(max_users or slots.layout.hop_symbols, slots.layout.hop_symbols - 1)
    is_new, is_open = _admit(
        known.slot, known.symbols, words.slot, words.symbols, len(slots.received), limit
    )
    going = is_open[words.advanced]
    history = History(
        slots.received,
        words.advanced[going],
        known.noise,
        np.concatenate([known.slot, words.slot[is_new]]),
        np.concatenate([known.payloads, words.payloads[is_new]]),
        np.concatenate([known.symbols, words.symbols[is_new]]),
    )
    following = replace(
        slots, samples=residuals if going.all() else residuals[going], history=history
    )
    if len(history.open_slots):
        return following
    verdict = Verdict(slots, history)
    if not verdict.noise_was_overestimated():
        return verdict.messages()
    # The idle symbols were not idle, so slots that held users may have been skipped as noise.
    unfilled = np.flatnonzero(np.bincount(history.slot, minlength=len(slots.received)) < limit)
    reopened = replace(history, open_slots=unfilled, noise=0.0)
    return replace(slots, samples=verdict.residuals[unfilled], history=reopened)


def conclude(slots: Slots) -> Decoded:
    """The messages found so far in a frame that has been through `advance`."""
    assert slots.history is not None
    return Verdict(slots, slots.history).messages()


def _history(words: Words) -> History:
    slots = words.slots
    return slots.history or History(
        slots.samples,
        slots.index,
        slots.noise,
        words.slot[:0],
        words.payloads[:0],
        words.symbols[:0],
    )


@kernel
def _admit(
    known_slot: Indices, known: Signs, slot: Indices, symbols: Signs, slots: int, limit: int
) -> tuple[np.ndarray, np.ndarray]:
    """Which words are new and fit in their slot, and which slots then stay open."""
    users = np.zeros(slots, np.int64)
    for place in known_slot:
        users[place] += 1
    is_new, is_open = np.zeros(len(slot), np.bool_), np.zeros(slots, np.bool_)
    for word in range(len(slot)):
        place = slot[word]
        if (
            users[place] < limit
            and not _listed(known_slot, known, place, symbols[word])
            and not _listed(slot[:word], symbols, place, symbols[word])
        ):
            users[place] += 1
            is_new[word], is_open[place] = True, users[place] < limit
    return is_new, is_open


@kernel
def _listed(slot: Indices, symbols: Signs, place: int, word: Signs) -> bool:
    for other in range(len(slot)):
        if slot[other] == place:
            differences = 0
            for t in range(len(word)):
                differences |= symbols[other, t] ^ word[t]
            if not differences:
                return True
    return False
