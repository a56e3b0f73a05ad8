"""Codes of any length, from a mother code whose length N is a power of two.

    puncture   N is the next power of two. Sent bit t is mother bit N - 1 - t.
    repeat     N is the previous power of two. Sent bit t is mother bit t mod N.

Puncturing leaves no capacity to the inputs with the same indices as the unsent bits, so they are
frozen. The codeword is sent backwards because that only inverts the digits of each index, and the
hops then cut it as they cut the mother code.

A code is repeated if its length is at most 1/16 over a power of two, and its payload and CRC fill
at most half of that power. It then loses almost nothing, and the decoder has half the work. This is
the Eb/N0 in dB for a frame error rate of 0.05 in Gaussian noise, with 100 bits, `crc21` and a list
of 32 (±0.05 dB, 3,000 frames each):

    length     150   200   264   320   400   530   600   800
    puncture   3.43  2.35  1.78  1.58  1.30  1.09  1.04  0.89
    shorten    3.35  2.34  1.80  1.64  1.43  1.17  1.30  1.21
    repeat     4.22  3.62  1.79  1.94  1.89  1.10  1.17  1.14

Shortening is not offered: it gains under 0.1 dB, and each sign of a gain would need its own decode.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from tinsic_dsp.arrays import Doubles, Indices
from tinsic_dsp.errors import InputError

Method = Literal["puncture", "repeat"]
SHORTEST, LONGEST = 32, 4096
# Repetition halves the mother code, and so the decoder's work. Tuned in Gaussian noise: within
# these limits it needs at most 0.1 dB more than puncturing.
_MOST_REPEATED, _HIGHEST_REPEATED_RATE = 1 / 16, 1 / 2


def require_length(length: int) -> None:
    """Refuse a code length that the decoder does not support."""
    if not SHORTEST <= length <= LONGEST:
        raise InputError(
            f"a polar code has from {SHORTEST} to {LONGEST} bits, but `slot_symbols` gives {length}"
        )


@dataclass(frozen=True)
class RateMatching:
    """Which bits of the mother code are sent. `method` is None if `length` is a power of two.

    >>> punctured = RateMatching(60, "puncture")
    >>> punctured.mother_length, punctured.unsent.tolist()
    (64, [0, 1, 2, 3])
    """

    length: int
    method: Method | None = None

    def __post_init__(self) -> None:
        require_length(self.length)
        if int(self.length).bit_count() == 1:
            if self.method is not None:
                raise InputError(f"{self.length} is a power of two, so leave out `rate_matching`")
        elif self.method not in get_args(Method):
            raise InputError(
                f"{self.length} is not a power of two, so the code needs `rate_matching`: "
                '"puncture" or "repeat"'
            )

    @classmethod
    def best(cls, length: int, info_bits: int) -> RateMatching:
        """Repeat if a code of low rate is just over a power of two, and otherwise puncture."""
        require_length(length)
        below = 1 << (int(length).bit_length() - 1)
        if length == below:
            return cls(length)
        is_close = length - below <= _MOST_REPEATED * below
        repeats = is_close and info_bits <= _HIGHEST_REPEATED_RATE * below
        return cls(length, "repeat" if repeats else "puncture")

    @property
    def mother_length(self) -> int:
        """The size of the polar transform."""
        return 1 << (int(self.length - 1).bit_length() - (self.method == "repeat"))

    @cached_property
    def sent(self) -> Indices:
        """The mother bit that each sent bit is."""
        ascending = np.arange(self.length) % self.mother_length
        return self.mother_length - 1 - ascending if self.method == "puncture" else ascending

    @cached_property
    def copies(self) -> Indices:
        """How often each mother bit is sent."""
        return np.bincount(self.sent, minlength=self.mother_length)

    @property
    def unsent(self) -> Indices:
        """The mother bits that are not sent, which are also the inputs that must be frozen."""
        return np.flatnonzero(self.copies == 0)

    def mother_llrs(self, llrs: Doubles) -> Doubles:
        """(batch, length) to (batch, mother_length). Copies add up, and unsent bits are 0."""
        size = self.mother_length
        mother = np.zeros((len(llrs), size))
        mother[:, self.sent[:size]] = llrs[:, :size]
        mother[:, self.sent[size:]] += llrs[:, size:]
        return mother
