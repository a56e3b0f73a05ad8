"""The row of gauges at the top of the page: lock, pace, load, SNR, offsets and interference."""

import time
from typing import Any, Literal

import msgspec
import numpy as np

from blocks.frontend.interference_meter import InterferenceMeter
from flowgraphs.chains.interference import interference_facts
from flowgraphs.view.memory import Memory
from tinsic_dsp.arrays import Doubles
from tinsic_dsp.frames import Decoded
from tinsic_dsp.stopwatch import COMPILING

_RECENT_FRAMES = 5
_TELLING_MESSAGES = 10  # the load is a mean over enough frames to hold so many
_STALLED_SECONDS = 3.0
_HEADROOM = 1.2  # times real time, under which a busier moment would make the receiver fall behind


class Gauge(msgspec.Struct):
    """A headline value, a line that explains it, and whether it is good news."""

    name: str
    value: str
    detail: str = ""
    tone: Literal["plain", "good", "warning", "bad"] = "plain"


def read_gauges(memory: Memory, is_searching: bool, removed: dict[str, Any] | None) -> list[Gauge]:
    """All gauges, for the latest frames. `removed` is from `recent_interference`."""
    recent = [messages.decoded for messages in memory.listed()]
    return [
        _lock(memory, is_searching),
        _pace(memory, is_searching),
        _load(memory, is_searching),
        _snr(_column(recent, "snr_db")),
        _offsets(recent, memory.metadata.sample_rate),
        _interference(removed, is_known=bool(memory.cleaned())),
    ]


def recent_interference(memory: Memory) -> dict[str, Any] | None:
    """What the interference block has removed from the latest frames."""
    meter, pieces = InterferenceMeter(), memory.cleaned()
    for piece in pieces:
        if pieces[-1].origin - piece.origin < _RECENT_FRAMES * memory.frame_samples:
            meter.work(piece)
    return interference_facts(meter, memory.metadata)


def _column(frames: list[Decoded], name: str) -> Doubles:
    columns = [column for frame in frames if (column := getattr(frame, name)) is not None]
    values = np.concatenate([np.zeros(0), *columns])
    return np.asarray(values[np.isfinite(values)])


def _lock(memory: Memory, is_searching: bool) -> Gauge:
    silence = time.monotonic() - memory.last_input
    is_waiting = not (memory.has_ended or memory.pace.is_at_work)
    if memory.has_samples and is_waiting and silence > _STALLED_SECONDS:
        return Gauge("Lock", "No input", f"no sample has come for {silence:,.0f} s", "warning")
    has_messages = any(memory.trend()[-_RECENT_FRAMES:]) and not is_searching
    if not memory.waveform.is_slotted:
        detail = "each burst is found on its own"
        if has_messages:
            return Gauge("Lock", "Receiving", detail, "good")
        return Gauge("Lock", "Listening", detail)
    if has_messages:
        return Gauge("Lock", "Locked", "on the slot grid", "good")
    if is_searching or not memory.frames:
        return Gauge("Lock", "No lock", "no frame start is known", "warning")
    return Gauge("Lock", "No messages", f"in the last {_RECENT_FRAMES} frames", "warning")


def _pace(memory: Memory, is_searching: bool) -> Gauge:
    speed, rate = memory.pace.samples_per_second(is_searching), memory.metadata.sample_rate
    if COMPILING.is_running and not memory.has_ended:
        return Gauge("Pace", "Compiling", "only a first run needs this", "warning")
    if speed is None:
        reason = "not measured while compiling" if memory.frames else "not measured yet"
        return Gauge("Pace", "–", reason)
    if not rate:
        return Gauge("Pace", f"{speed / 1e6:.3g} MS/s", "the sample rate is not known")
    detail = f"{speed / rate:,.{2 if speed < 10 * rate else 0}f}× real time while at work"
    if missing := memory.pace.missing_share():
        detail += f"; {100 * missing:.3g}% of the input is missing"
    if speed < rate:
        return Gauge("Pace", "Falls behind", detail, "bad")
    is_safe = speed > _HEADROOM * rate and not missing
    return Gauge("Pace", "Keeps up", detail, "good" if is_safe else "warning")


def _load(memory: Memory, is_searching: bool) -> Gauge:
    if is_searching or not (trend := memory.trend()):
        return Gauge("Load", "–", "no frame is being received")
    telling = int(np.searchsorted(np.cumsum(trend[::-1]), _TELLING_MESSAGES)) + 1
    counts = trend[-max(telling, _RECENT_FRAMES) :]
    total, rate, detail = sum(counts), memory.metadata.sample_rate, ""
    per_frame = total / len(counts)
    if rate:
        seconds = len(counts) * memory.frame_samples / rate
        detail = f"{total / seconds:,.0f} messages per second"
        if total < _TELLING_MESSAGES * seconds:
            detail = f"{total:,} message{'s' * (total != 1)} in the last {seconds:.3g} s"
    value = f"{per_frame:.2g}" if per_frame < 10 else f"{per_frame:,.0f}"
    return Gauge("Load", f"{value} per frame", detail)


def _snr(snr_db: Doubles) -> Gauge:
    if not len(snr_db):
        return Gauge("SNR", "–", "no message yet")
    detail = f"median; from {snr_db.min():z.0f} to {snr_db.max():z.0f} dB"
    return Gauge("SNR", f"{np.median(snr_db):z.1f} dB", detail)


def _offsets(recent: list[Decoded], rate: float | None) -> Gauge:
    if recent and recent[-1].start is None:  # one carrier for all, whose drift is no spread
        recent = recent[-1:]
    carriers, delays = _column(recent, "carrier"), _column(recent, "delay")
    if not len(carriers):
        return Gauge("Offsets", "–", "none measured")
    scale, unit, digits = (rate, "Hz", 0) if rate else (1.0, "cycles per sample", 4)
    low, high = carriers.min() * scale, carriers.max() * scale
    details = []
    if spread := round((high - low) / 2, digits):
        details.append(f"users ±{spread:,.{digits}f} {unit}")
    if len(delays):
        details.append(f"±{np.ptp(delays) / 2:.2f} symbols")
    value = f"{(low + high) / 2:+z,.{digits}f} {unit}"
    return Gauge("Offsets", value, ", ".join(details) or "one carrier for all users")


def _interference(removed: dict[str, Any] | None, is_known: bool) -> Gauge:
    if not is_known:
        return Gauge("Interference", "–", "not measured")
    if removed is None:
        return Gauge("Interference", "None", "nothing had to be removed", "good")
    causes = [f"{count} carrier{'s' * (count > 1)}"] if (count := len(removed["carriers"])) else []
    causes += ["impulses"] * bool(removed["blanked"])
    detail = ", ".join([*causes, f"{removed['level_db']:+z.0f} dB to the rest"])
    return Gauge("Interference", "Removed", detail, "warning")
