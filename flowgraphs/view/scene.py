"""What the page draws of one span of time. Times are in recorded samples."""

import math
import time
from itertools import islice
from typing import Any

import numpy as np

from flowgraphs.view.gauges import read_gauges, recent_interference
from flowgraphs.view.memory import LISTED_MESSAGES, MOST_FRAMES, Memory
from flowgraphs.view.records import FrameRecord, Mark
from flowgraphs.view.waterfall import Waterfall
from tinsic_dsp.arrays import Doubles, Reals

_MOST_COLUMNS = 800
_BURSTS_IN_VIEW = 300  # the span that is chosen for a load holds about so many
_SILENT_SECONDS, _SILENT_FRAMES = 1.5, 3  # without a frame, after which the lock counts as lost
_LEAST_RANGE_DB, _MOST_RANGE_DB = 18, 70  # of the waterfall's colours
_FLOOR_PERCENTILE = 15
_CHANNEL_MARGIN = 1.5  # symbol rates on each side of the users' carriers


def build_scene(memory: Memory, frames: float | None, end: float | None) -> dict[str, Any]:
    """The span of so many `frames` up to `end`. By default it suits the load, and is the latest."""
    has_ended = memory.has_ended  # read first, so that a scene which says so lacks nothing
    records, waveform, waterfall = memory.records(), memory.waveform, memory.waterfall
    is_searching = _is_searching(memory, records)
    frames = frames or _frames_for(memory)
    length = frames * memory.frame_samples
    earliest, latest = _held(memory, records, is_searching, length)
    last = max(min(latest if end is None else end, latest), earliest + length)
    first = last - length
    shown = [record for record in records if record.begin < last and record.end > first]
    marks = [mark for record in shown for mark in _marks(record) if first <= mark.start < last]
    removed = recent_interference(memory)
    return {
        "waveform": waveform.name,
        "is_slotted": waveform.is_slotted,
        "slots": waveform.slots,
        "slot_samples": waveform.slot_symbols * memory.samples_per_symbol,
        "burst_samples": waveform.layout.hop_symbols * memory.samples_per_symbol,
        "frame_samples": memory.frame_samples,
        "sample_rate": memory.metadata.sample_rate,
        "frequency": memory.metadata.frequency,
        "has_ended": has_ended,
        "total_frames": memory.frames,
        "total_messages": memory.messages,
        "held": (earliest, latest),
        "span": (first, last),
        "frames_in_span": frames,
        "gauges": read_gauges(memory, is_searching, removed),
        "trend": memory.trend(),
        "carriers": [carrier["cycles"] for carrier in removed["carriers"]] if removed else [],
        "waterfall": _picture(waterfall, first, last) if waterfall else None,
        "channel": _channel(memory),
        "frames": list(map(_frame, shown)),
        "marks": marks,
        "messages": _messages_before(math.inf if end is None else last, memory, records),
    }


def _marks(record: FrameRecord) -> list[Mark]:
    return record.messages.marks if record.messages else []


def _messages_before(end: float, memory: Memory, records: list[FrameRecord]) -> list[Mark]:
    """The latest first. They reach back beyond the span, which in sparse traffic may hold none."""
    oldest = records[0].number if records else math.inf
    frames = [messages for messages in memory.listed() if messages.decoded.frame < oldest]
    frames += [record.messages for record in records if record.messages and record.begin < end]
    marks = (mark for frame in frames[::-1] for mark in frame.marks[::-1] if mark.start < end)
    return list(islice(marks, LISTED_MESSAGES))


def _channel(memory: Memory) -> tuple[float, float] | None:
    """The band around the users, in cycles per sample, if the recording is far wider than that."""
    carriers = [mark.carrier for messages in memory.listed() for mark in messages.marks]
    step = 0.5 / memory.samples_per_symbol  # coarse, so that the axis stays still
    if not (carriers and memory.has_samples and np.isfinite(carriers).all()):
        return None
    margin = _CHANNEL_MARGIN / memory.samples_per_symbol
    low = step * round(min(carriers) / step) - margin
    high = step * round(max(carriers) / step) + margin
    return (low, high) if high - low < 0.5 else None


def _is_searching(memory: Memory, records: list[FrameRecord]) -> bool:
    """Whether samples keep coming, but no frames. A slow receiver holds the samples back too."""
    if not records or not memory.waterfall:
        return not records
    ahead = (memory.waterfall.held[1] - records[-1].end) / memory.frame_samples
    is_silent = memory.has_ended or time.monotonic() - memory.last_decoded > _SILENT_SECONDS
    return is_silent and ahead > _SILENT_FRAMES and not memory.pace.decoding.is_running


def _held(
    memory: Memory, records: list[FrameRecord], is_searching: bool, span: float
) -> tuple[float, float]:
    """The time that can be shown. The waterfall of a wide recording ends before its frames do."""
    drawn = memory.waterfall.held if memory.waterfall else (0.0, 0.0)
    if is_searching or not records:
        return drawn
    latest = min(records[-1].end, memory.last_sample)
    return max(records[0].begin, min(drawn[0], latest - span), 0.0), latest


def _frames_for(memory: Memory) -> float:
    """A power of two, so that the span does not change with every frame."""
    if not (trend := memory.trend()):
        return 1.0
    wanted = _BURSTS_IN_VIEW * len(trend) / max(sum(trend), 1)
    drawn = memory.waterfall.capacity / memory.frame_samples if memory.waterfall else math.inf
    most = min(len(trend), min(MOST_FRAMES, drawn) / 2)
    return float(2 ** round(math.log2(max(min(wanted, most), 1))))


def _frame(record: FrameRecord) -> dict[str, Any]:
    frame: dict[str, Any] = {"number": int(record.number), "begin": record.begin}
    if power := record.power():
        frame["bin_samples"] = power.bin_samples
        frame["before"], frame["after"] = _rounded_db(power.before), _rounded_db(power.after)
    return frame


def _picture(waterfall: Waterfall, first: float, last: float) -> dict[str, Any] | None:
    """The spectrogram as a byte for each point, with 0 for no data, and its mean and peak."""
    spectrogram = waterfall.spectrogram(first, last, _MOST_COLUMNS)
    power = spectrogram.smoothed().power
    is_known = np.isfinite(power).all(axis=1) & power.any(axis=1)
    if not is_known.any():
        return None
    known = power[is_known]
    decibels = 10 * np.log10(np.maximum(known, np.finfo(np.float32).tiny))
    high = 3 * math.ceil(decibels.max() / 3)
    low = round(float(np.percentile(decibels[::8], _FLOOR_PERCENTILE)))
    low, high = max(low, high - _MOST_RANGE_DB), max(high, low + _LEAST_RANGE_DB)
    levels = np.zeros(power.shape, np.uint8)
    levels[is_known] = (1 + 254 * (decibels - low) / (high - low)).clip(1, 255)
    return {
        "first": float(spectrogram.first),
        "column_samples": spectrogram.column_samples,
        "band": 1 / waterfall.stride,
        "bins": waterfall.bins,
        "levels": levels.tobytes(),
        "low_db": low,
        "high_db": high,
        "mean_db": _rounded_db(known.mean(axis=0, dtype=np.float64)),
        "peak_db": _rounded_db(known.max(axis=0)),
    }


def _rounded_db(power: Doubles | Reals) -> list[float]:
    """NaN, which JSON writes as null, stands for no power."""
    decibels = 10 * np.log10(np.where(power > 0, power, np.nan), dtype=np.float64)
    return list(decibels.round(1).tolist())
