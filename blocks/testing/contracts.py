"""The rules of each role, beyond those that hold for every block."""

from copy import deepcopy
from itertools import pairwise
from typing import Any

import numpy as np

from blocks.iq.pupe_scorer import PupeScorer
from blocks.runtime import Flowgraph
from blocks.runtime.basic import Feed
from blocks.runtime.serial.wire import pack
from blocks.testing.rules import Rule, Trial
from tinsic_dsp.frames import Decoded, Fading, Packets, Samples, Slots
from tinsic_dsp.payloads import as_keys
from tinsic_dsp.windows import QUICK, Window

_MOST_PASSES = 100


def counts_frames_up(trial: Trial) -> bool:
    """send at least one frame, and number its frames in increasing order"""
    frames = [packets.frame for packets in trial.outcome.outputs]
    return bool(frames) and all(earlier < later for earlier, later in pairwise(frames))


def fits_the_waveform(trial: Trial) -> bool:
    """give payloads of the waveform's payload_bits and codewords of its code's length, as bits"""
    sizes = trial.waveform.payload_bits, trial.waveform.code.length
    return all(
        bits.shape[1] == size and bits.max(initial=0) <= 1
        for packets in trial.outcome.outputs
        for bits, size in zip((packets.payloads, packets.codewords), sizes, strict=True)
    )


def keeps_the_frame(trial: Trial) -> bool:
    """keep the frame's number and the waveform's layout"""
    return all(
        after.frame == before.frame and after.layout == trial.waveform.layout
        for before, after in trial.pairs
    )


def schedules_every_user(trial: Trial) -> bool:
    """give each user's payload a burst"""
    return all(
        set(as_keys(bursts.payloads)) == set(as_keys(packets.payloads))
        for packets, bursts in trial.pairs
    )


def spends_unit_power(trial: Trial) -> bool:
    """send at a mean symbol power of 1, or Eb/N0 would be miscounted"""
    powers = np.concatenate(
        [np.mean(np.abs(bursts.symbols) ** 2, axis=1) for _, bursts in trial.pairs]
    )
    if len(powers) < 2:
        return True
    # Users may draw their power at random, so the mean may miss by a few standard errors.
    return bool(abs(powers.mean() - 1) <= 0.01 + 4 * powers.std() / np.sqrt(len(powers)))


def tells_each_users_gains(trial: Trial) -> bool:
    """shape any Fading that it attaches as (users, hops, antennas)"""
    return all(
        fading.gains.shape == (len(bursts.slot), bursts.layout.hops, slots.antennas)
        for (bursts, slots), attached in zip(trial.pairs, trial.outcome.attached, strict=True)
        for fading in attached
        if isinstance(fading, Fading)
    )


def passes_the_slots_on(trial: Trial) -> bool:
    """pass on the frame, the open slots and the history that it was given"""
    return all(
        pack((given.frame, given.history)) == pack((passed.frame, passed.history))
        for given, passed in (map(_residuals_in, pair) for pair in trial.pairs)
    )


def _residuals_in(message: Any) -> Any:
    """The `Slots` or the `Window` that a message of the loop is, or holds."""
    return getattr(message, "slots", getattr(message, "window", message))


def ends_when_nothing_is_found(trial: Trial) -> bool:
    """return Decoded when a pass finds nothing and no retry is due, or the loop would never end"""
    return all(
        isinstance(after, Decoded) or len(words.payloads) or _retry_is_due(_residuals_in(words))
        for words, after in trial.pairs
    )


def _retry_is_due(slots: Slots | Window) -> bool:
    if isinstance(slots, Window):
        return bool((slots.stage == QUICK).any())
    return slots.retry is not None and bool((slots.retry & ~slots.stuck).any())


def lowers_the_residual(trial: Trial) -> bool:
    """return residuals with less energy than the slots as received"""
    return all(
        np.linalg.norm(after.samples) < np.linalg.norm(after.received[after.index])
        for words, after in trial.pairs
        if isinstance(after, Slots) and np.isin(after.index, words.slot).any()
    ) and all(
        np.linalg.norm(after.samples) < np.linalg.norm(words.window.samples)
        for words, after in trial.pairs
        if isinstance(after, Window) and len(words.cell) and not words.window.history
    )


def lets_messages_through(trial: Trial) -> bool:
    """let the chain recover at least half of the messages of a frame with a few strong users"""
    packets = next(x for x in (*trial.case.values, *trial.case.truth) if isinstance(x, Packets))
    if not 0 < len(packets.payloads) <= trial.waveform.slots:
        return True
    chain, graph = deepcopy(dict(trial.chain)), Flowgraph()
    slots = graph.chain(Feed([packets]), chain["scheduler"], chain["channel"])
    receiver = chain["estimator"], chain["decoder"], chain["canceller"]
    graph.chain(graph.loop(slots, *receiver, max_passes=_MOST_PASSES), scorer := PupeScorer())
    graph.run("inline")
    return scorer.score.pupe <= 0.5


def ignores_how_the_stream_is_cut(trial: Trial) -> bool:
    """give samples, and the same ones however its input is cut, unless they are random"""
    if not _joined(trial.outcome.outputs).size:
        return False
    if pack(trial.run(trial.case.values, seed=1).outputs) != pack(trial.outcome.outputs):
        return True
    whole = Samples(_joined(trial.case.values))
    expected, found = _joined(trial.run([whole]).outputs), _joined(trial.outcome.outputs)
    error = np.linalg.norm(found - expected) if found.shape == expected.shape else np.inf
    return bool(error <= 1e-3 * np.linalg.norm(expected))


def _joined(pieces: list[Samples]) -> np.ndarray:
    return np.hstack([piece.samples for piece in pieces]) if pieces else np.empty((0, 0))


FOR_ROLE: dict[str, tuple[Rule, ...]] = {
    "source": (counts_frames_up, fits_the_waveform),
    "scheduler": (keeps_the_frame, schedules_every_user, spends_unit_power, lets_messages_through),
    "channel": (keeps_the_frame, tells_each_users_gains),
    "estimator": (passes_the_slots_on, lets_messages_through),
    "decoder": (passes_the_slots_on, lets_messages_through),
    "canceller": (ends_when_nothing_is_found, lowers_the_residual, lets_messages_through),
}
FOR_SAMPLE_FILTERS = (ignores_how_the_stream_is_cut,)
