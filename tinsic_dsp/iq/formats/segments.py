"""The header of a File Meta segment, and what the time stamps of several say about the rate.

The sink stamps a segment in one of three ways (gr-blocks/lib/file_meta_sink_impl.cc). After a full
segment it adds items / (rate × relative rate) to the last stamp. At an `rx_time` tag it takes the
radio's time. At any other tag it repeats the last stamp. The relative rate is not stored, and the
stored rate includes it only once an `rx_rate` tag has come.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Any, BinaryIO

from tinsic_dsp.errors import InputError
from tinsic_dsp.iq.formats import pmt
from tinsic_dsp.iq.recording import positive
from tinsic_dsp.iq.samples.sample_types import SampleType

MAX_HEADER_BYTES = 1 << 20
MAIN_BYTES = 149  # the fixed part of a header; the extras follow it
_COMPONENTS = dict(
    enumerate([("i", 8), ("i", 16), ("i", 32), ("i", 32), ("i", 64), ("f", 32), ("f", 64)])
)
_DEFAULT_SEGMENT_ITEMS = 1_000_000
_SIMPLE_DENOMINATOR = 16  # of a resampler's usual ratios, such as 5/4


@dataclass(frozen=True)
class Segment:
    """What one header says."""

    sample_type: SampleType
    item_bytes: int
    rate: float | None
    frequency: float | None
    time: tuple[int, float]  # whole and fractional seconds, kept apart for precision
    header_bytes: int
    data_bytes: int

    @property
    def items(self) -> float:
        return self.data_bytes / self.item_bytes

    def seconds_after(self, other: "Segment") -> float:
        return self.time[0] - other.time[0] + (self.time[1] - other.time[1])

    def continues(self, previous: "Segment", item_rate: float) -> bool:
        """Whether the sink made this stamp up from the previous one."""
        items = self.seconds_after(previous) * item_rate
        return not items or abs(items - previous.items) < 1e-3


def is_file_meta(head: bytes) -> bool:
    """Whether a file that begins with `head` begins with a header."""
    return head[:3] in {b"\x09\x07\x02", b"\x07\x07\x02"} and b"rx_rate" in head[:MAIN_BYTES]


def read_header(stream: BinaryIO, label: str) -> Segment | None:
    """The header at the stream's position, or None if the stream ends before it does."""
    position, data = stream.tell(), stream.read(MAIN_BYTES)
    if len(data) < MAIN_BYTES:
        return None
    try:
        main, used = pmt.parse(data)
        match main:
            case {"strt": int(length)} if MAIN_BYTES <= length <= MAX_HEADER_BYTES:
                data += stream.read(length - MAIN_BYTES)
            case _:
                raise InputError(f"it states no length within the limit of {MAX_HEADER_BYTES:,}")
        if len(data) < length:
            return None
        extras = pmt.parse(data, used)[0] if used < length else None
        return _interpret(main, extras if isinstance(extras, dict) else {})
    except InputError as error:
        raise InputError(
            f"{label}: the File Meta header at byte {position:,} is damaged: {error}"
        ) from None


def time_base(segments: list[Segment], steps_per_item: float) -> tuple[float | None, float | None]:
    """The items per second by which the sink advanced its stamps, and the sample rate.

    If an item is not one time step, the sink may have been told the rate of either. The first
    stamp from a radio settles which, and without one the stored rate is the best guide.
    """
    first, stated = segments[0], segments[0].rate
    if stated is None:
        return None, None
    item_rate = _item_rate(segments, stated)
    rates, steps = sorted([item_rate, item_rate * steps_per_item]), 0.0
    for previous, segment in pairwise(segments):
        steps += previous.items * steps_per_item
        if any(first.time) and not segment.continues(previous, item_rate):
            possible = [rate for rate in rates if segment.seconds_after(first) * rate > steps - 1]
            rates = possible[:1] or rates
            break
    rate = min(rates, key=lambda rate: abs(math.log(rate / stated)))
    return item_rate, stated if math.isclose(rate, stated) else positive(_rounded(rate))


def _item_rate(segments: list[Segment], stated: float) -> float:
    """The stated rate, unless the full segments agree on another."""
    first, longest = segments[0], max(segment.items for segment in segments)
    timed = [(a.items, b.seconds_after(a)) for a, b in pairwise(segments) if b.time != a.time]
    if any(abs(seconds * stated - items) < 1e-3 for items, seconds in timed):
        return stated
    # A stamp that follows lost samples is late, so the highest rate is the true one.
    rates = [items / seconds for items, seconds in timed if items == longest > 0 < seconds]
    rate = positive(max(rates, default=0))
    if rate is None or not 1e-9 < rate / stated < 1e9:
        return stated
    if longest == _DEFAULT_SEGMENT_ITEMS:
        return rate
    factor = _rounded(max(rate / stated, stated / rate))
    repeated = sum(math.isclose(other, rate) for other in rates) > 1
    if any(first.time):  # a radio's bursts at even intervals look the same
        return rate if repeated and factor.is_integer() else stated
    # The sink made these stamps, unless a radio whose clock was set to zero lost samples.
    is_simple = math.isclose(Fraction(factor).limit_denominator(_SIMPLE_DENOMINATOR), factor)
    return rate if repeated or is_simple else stated


def _rounded(value: float) -> float:
    """The value without the error that a difference of two stamps brings."""
    return float(f"{value:.11g}")


def _interpret(main: dict[Any, Any], extras: dict[Any, Any]) -> Segment:
    match main:
        case {
            "type": int(code),
            "cplx": bool(is_complex),
            "size": int(item_bytes),
            "rx_time": (int(seconds), float(fraction)),
            "bytes": int(data_bytes),
        } if code in _COMPONENTS and data_bytes >= 0 < item_bytes and abs(fraction) < 2**32:
            sample_type = SampleType(*_COMPONENTS[code], is_complex)
            rate, frequency = positive(main.get("rx_rate")), positive(extras.get("rx_freq"))
            time = (seconds, fraction)
            return Segment(sample_type, item_bytes, rate, frequency, time, main["strt"], data_bytes)
    raise InputError("its type, size or time is missing or unknown")
