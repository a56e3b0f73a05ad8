"""The whole receiver as plain calls, with no flowgraph."""

from collections.abc import Generator
from dataclasses import fields, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from tinsic_dsp.arrays import Complexes
from tinsic_dsp.errors import InputError
from tinsic_dsp.frames import Decoded, Slots, Words
from tinsic_dsp.receiver.cancellation.sic import advance, refit
from tinsic_dsp.receiver.decoding.acceptance import Acceptance
from tinsic_dsp.receiver.decoding.any_code import AnyCodeDecoder
from tinsic_dsp.receiver.decoding.tin import TinDecoder
from tinsic_dsp.receiver.estimation.search import estimate
from tinsic_dsp.waveforms.waveform import Waveform


def decode_slots(
    samples: ArrayLike,
    waveform: Waveform,
    *,
    list_size: int = 64,
    hypotheses: int | None = None,
    max_users: int | None = None,
) -> Decoded:
    """Recover the messages in aligned samples, one per symbol, of any scale.

    `samples` is either a stream in time order that begins on a frame, shaped (length,) or
    (antennas, length), or whole slots, shaped (slots, slot_symbols) or (slots, antennas,
    slot_symbols). Beyond the first frame, the result's slot numbers count on.

    >>> waveform = Waveform.load("paper")
    >>> payload = np.arange(100, dtype=np.uint8)[None] % 2
    >>> slot = (0.3 - 0.4j) * (1.0 - 2.0 * waveform.code.encode(payload))
    >>> bool((decode_slots(slot, waveform).payloads == payload).all())
    True
    """
    for name, value in (("hypotheses", hypotheses), ("max_users", max_users)):
        if value is not None and value < 1:
            raise InputError(f"{name} must be at least 1, not {value}")
    results = []
    for slots in _cut_frames(samples, waveform):
        *_, last = receive_frame(slots, waveform, list_size, hypotheses, max_users)
        assert isinstance(last, Decoded)
        results.append(replace(last, slot=last.slot + slots.frame * waveform.slots))
    arrays = [field.name for field in fields(Decoded) if field.name != "frame"]
    arrays = [name for name in arrays if getattr(results[0], name) is not None]
    return Decoded(0, *(np.concatenate([getattr(r, name) for r in results]) for name in arrays))


def receive_frame(
    slots: Slots,
    waveform: Waveform,
    list_size: int = 64,
    hypotheses: int | None = None,
    max_users: int | None = None,
) -> Generator[Words | Decoded, None, None]:
    """Yield the `Words` of each pass, which hold the residuals they came from, then `Decoded`."""
    waveform.require_bpsk("decode_slots", "use a flowgraph with an estimator for it")
    decoder = _decoder(waveform, list_size)
    state: Slots | Decoded = slots
    while isinstance(state, Slots):
        words = decoder.decode(estimate(state, hypotheses))
        yield words
        state = advance(words, refit(words), max_users)
    yield state


@lru_cache(maxsize=8)
def _decoder(waveform: Waveform, list_size: int) -> TinDecoder | AnyCodeDecoder:
    if decode := getattr(waveform.code, "decode", None):
        return AnyCodeDecoder(decode, Acceptance(waveform))
    return TinDecoder(waveform, list_size)


def _cut_frames(samples: ArrayLike, waveform: Waveform) -> list[Slots]:
    """Whole frames of slots. Silence fills up the last."""
    array, layout = np.asarray(samples), waveform.layout
    if array.dtype.kind not in "iufc" or not 1 <= array.ndim <= 3:
        raise _shape_error(array, waveform)
    if array.ndim == 3 or (array.ndim == 2 and array.shape[1] <= layout.slot_symbols):
        rows = array if array.ndim == 3 else array[:, None]
        if rows.shape[2] != layout.slot_symbols or not rows.shape[1]:
            raise _shape_error(array, waveform)
        no_idle = np.empty((rows.shape[1], 0), np.complex64)
        starts, busy = layout.slot_starts(), layout.busy_symbols
        return [
            Slots(frame, layout, part, no_idle, frame * busy + starts)
            for frame, part in enumerate(_split(rows, layout.slots))
        ]
    stream = np.atleast_2d(array)
    if not stream.size or stream.shape[1] < layout.slot_symbols:
        raise _shape_error(array, waveform)
    parts = _split(stream.T, layout.frame_symbols)
    return [Slots.from_air(frame, layout, part.T) for frame, part in enumerate(parts)]


def _split(array: np.ndarray, step: int) -> Complexes:
    parts = np.zeros((max(1, -(-len(array) // step)), step, *array.shape[1:]), np.complex64)
    parts.reshape(-1, *array.shape[1:])[: len(array)] = array
    return parts


def _shape_error(array: np.ndarray, waveform: Waveform) -> InputError:
    size = waveform.slot_symbols
    return InputError(
        f"samples must be numbers shaped (slots, {size}) or (slots, antennas, {size}), or a stream "
        "of at least one slot shaped (length,) or (antennas, length), "
        f"not {array.dtype} {array.shape}"
    )
