"""A genie for windows: it knows each user's start, clock, carrier and gain.

No real receiver can do this. It shows how much the search and the tracking lose.
"""

from dataclasses import replace

import numpy as np

from tinsic_dsp.arrays import Bits, Doubles, Indices
from tinsic_dsp.bursts import CARRIER, START
from tinsic_dsp.channel import add_users, arrivals
from tinsic_dsp.frames import Bursts, Fading
from tinsic_dsp.payloads import as_keys
from tinsic_dsp.receiver.cancellation.bursts.sic import history_of, is_new, with_bursts
from tinsic_dsp.receiver.receive_filter import receive_banks
from tinsic_dsp.receiver.user_view import residual_along, write_llrs
from tinsic_dsp.windows import QUICK, BurstHypotheses, BurstWords, Window


def true_hypotheses(window: Window, sent: Bursts, fading: Fading) -> BurstHypotheses:
    """The matched filter of each user that is not yet decoded, the strongest of a cell first.

    With several antennas it does not null the other users, so a crowd can favour the blind search.
    """
    (users, offsets), known = arrivals(window, fading, wrap=True), history_of(window)
    starts, width = window.search.starts, window.layout.hop_symbols
    distances = np.abs(offsets[:, 0, START, None] - starts[:, 0])
    cell = distances.argmin(axis=1)
    waiting = (distances.min(axis=1) < width / 2) & (window.stage[cell] == QUICK)
    found = _arrival_of(known.payloads, known.offsets[:, 0, START], sent.payloads[users], offsets)
    waiting[found[found >= 0]] = False
    gains = fading.gains * np.sqrt(np.mean(sent.symbols**2, axis=1))[:, None, None]
    order = np.lexsort((-np.sum(np.abs(gains[users]) ** 2, axis=(1, 2)), cell))
    order = order[waiting[order]]
    view = window.samples, window.oversampling, receive_banks(window.rolloff)
    llrs = np.empty((len(order), window.layout.hops, width), np.float32)
    for row, hop in np.ndindex(llrs.shape[:2]):
        along, _ = residual_along(
            view, offsets[order[row], hop], gains[users[order[row]], hop], width
        )
        write_llrs(along, llrs[row, hop])
    delay, carrier = offsets[order, 0, START] - starts[cell[order], 0], offsets[order, 0, CARRIER]
    rows = llrs.reshape(len(order), window.layout.slot_symbols)
    return BurstHypotheses(window, cell[order], delay, carrier, rows)


def cancel_truly(words: BurstWords, sent: Bursts, fading: Fading, max_users: int | None) -> Window:
    """The window minus each new user exactly as it arrived. A false codeword is left out."""
    window, known = words.window, history_of(words.window)
    users, offsets = arrivals(window, fading, wrap=True)
    starts = window.search.starts[words.cell, 0] + words.delay
    found = _arrival_of(words.payloads, starts, sent.payloads[users], offsets)
    new = np.flatnonzero(is_new(words, known, max_users) & (found >= 0))
    users, offsets = users[found[new]], offsets[found[new]]
    assert fading.tracks is not None
    samples = window.samples.copy()
    add_users(samples, window, sent.symbols[users], offsets, -fading.tracks[users])
    amplitudes = np.abs(sent.symbols[users, 0])[:, None, None, None]
    means = amplitudes * fading.tracks[users].mean(axis=3, keepdims=True)
    tracks = np.repeat(means, known.tracks.shape[3], axis=3)
    return replace(window, samples=samples, history=with_bursts(known, words, new, offsets, tracks))


def _arrival_of(payloads: Bits, starts: Doubles, sent: Bits, offsets: Doubles) -> Indices:
    """For each payload, the arrival that sent it nearest to its start, or else -1."""
    senders: dict[bytes, list[int]] = {}
    for arrival, key in enumerate(as_keys(sent)):
        senders.setdefault(key, []).append(arrival)
    found = np.full(len(payloads), -1)
    for row, key in enumerate(as_keys(payloads)):
        if same := senders.get(key):
            found[row] = same[np.abs(offsets[same, 0, START] - starts[row]).argmin()]
    return found
