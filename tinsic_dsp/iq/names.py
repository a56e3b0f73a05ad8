"""What a file's name says: the sample type, the sample rate, the frequency and the time.

A rate is a number with `sps`, or rtl_433's `250k`. The frequency is the highest number with `Hz`,
or rtl_433's `433.92M`. gqrx's names give both. The decimal mark may be `.`, `,` or `p`, and `_` in
the names of Universal Radio Hacker.
"""

import logging
import os
import re
from collections import defaultdict
from datetime import datetime

from tinsic_dsp.iq.dates import from_calendar
from tinsic_dsp.iq.recording import Metadata, positive
from tinsic_dsp.iq.samples.sample_types import CF32, SampleType
from tinsic_dsp.units import parse_quantity

log = logging.getLogger(__name__)

# Universal Radio Hacker's names count the bits of I and Q together.
_EXTENSIONS = {
    "cfile": "cf32",
    "complex": "cf32",
    "c32": "cs32",
    "sc32": "cs32",
    "c16": "cs16",
    "complex32s": "cs16",
    "complex32u": "cu16",
    "c8": "cs8",
    "complex16s": "cs8",
    "complex16u": "cu8",
}
# Other programs use these for real samples, so they count only in a name of SatDump's form.
_SATDUMP_EXTENSIONS = {"f32", "s16", "s8", "u8"}

_GQRX = re.compile(r"gqrx_\d{8}_\d{6}_(\d+)_(\d+)_fc", re.IGNORECASE)
_SATDUMP = re.compile(r"\d+SPS_\d+Hz", re.IGNORECASE)
# Universal Radio Hacker writes 868.3 MHz as 868_3MHz, between hyphens.
_URH = re.compile(r"-[\d_]+[kmg]?hz-[\d_]+[kmg]?sps(-[\d_]+[kmg]?hz)?")
_THOUSANDS = re.compile(r"(?<![\d,])\d{1,3}(,\d{3})+(?= ?(hz|sps))")
_DECIMAL_MARK = re.compile(r"(?<=\d)[,p](?=\d)")
# Each may mean two rates: 2_4Msps is 4 or 2.4 million, and 1,024ksps a thousand or a million.
_DOUBTFUL_RATE = re.compile(r"(?<![a-z\d.])\d{1,3}(_\d{1,3} ?[mg]?|,\d{3} ?k)sps")
_WORD = re.compile(
    r"(?<![a-z\d])(?<!\d\.)\d+(?:\.\d+)?(?:e\+?\d+)?(?: ?[kmg]?(?:hz|sps)|[kmg])(?![a-z\d])"
)
# SDR#, HDSDR, SDRuno and KiwiSDR mark their times with a Z. gqrx's and SatDump's are UTC too.
_DIGITS_OF_A_TIME = r"(\d{4})-?(\d\d)-?(\d\d)[_t](\d\d)[-_:]?(\d\d)[-_:]?(\d\d)"
_UTC_TIMES = [
    re.compile(pattern.replace("TIME", _DIGITS_OF_A_TIME))
    for pattern in (r"(?<!\d)TIME(?:z|_?utc)(?![a-z])", r"gqrx_TIME_", r"TIME_\d+sps_\d+hz")
]
_LOWEST_RATE = 100  # a name such as bpsk_4sps counts samples per symbol


def type_from_name(name: str) -> SampleType | None:
    """The sample type of a headerless file, if its name leaves no doubt."""
    extension = os.path.splitext(name)[1][1:].lower()
    if extension in _SATDUMP_EXTENSIONS and _SATDUMP.search(name):
        return SampleType.named("c" + extension)
    by_extension = SampleType.named(_EXTENSIONS.get(extension, extension))
    return by_extension or (CF32 if _GQRX.search(name) else None)


def metadata_from_name(name: str) -> Metadata:
    """The rate and frequency that gqrx, rtl_433, SDR#, SatDump and the like put in a name.

    >>> found = metadata_from_name("g001_433.92M_250k.cu8")
    >>> found.frequency, found.sample_rate
    (433920000.0, 250000.0)
    """
    start_time = _time_from_name(name.lower())
    if gqrx := _GQRX.search(name):
        return Metadata(positive(float(gqrx[2])), positive(float(gqrx[1])), start_time=start_time)
    words = _WORD.findall(_with_decimal_points(name.lower()))
    found: dict[str, set[float]] = defaultdict(set)
    for quantity in filter(None, map(parse_quantity, words)):
        found[quantity.unit or quantity.prefix].add(quantity.hertz)
    # With no unit, rtl_433 means a frequency by M and a sample rate by k.
    rates = {rate for rate in found["sps"] if rate >= _LOWEST_RATE} or found["k"]
    rate = positive(rates.pop()) if len(rates) == 1 else None
    if rate and (doubt := _DOUBTFUL_RATE.search(_URH.sub("", name.lower()))):
        log.warning(
            "%s in the name %s is read as %s samples per second, but may mean another rate",
            doubt[0],
            name,
            f"{rate:,.10g}",
        )
    return Metadata(
        sample_rate=rate,
        frequency=positive(max(found["Hz"] or found["m"], default=0)),  # a lower one is a bandwidth
        start_time=start_time,
    )


def _time_from_name(name: str) -> datetime | None:
    """A time in UTC. SDR++ and Universal Radio Hacker write local time, in an unknown zone."""
    match = next(filter(None, (pattern.search(name) for pattern in _UTC_TIMES)), None)
    return from_calendar(*map(int, match.groups())) if match else None


def _with_decimal_points(name: str) -> str:
    """The name with 2_4, 2,4 and 2p4 written as 2.4, where that is what they mean."""
    name = _URH.sub(lambda match: match[0].replace("_", "."), name)
    name = _THOUSANDS.sub(lambda match: match[0].replace(",", ""), name)
    return _DECIMAL_MARK.sub(".", name)
