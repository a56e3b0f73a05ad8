"""The active users: their payloads and codewords."""

import logging
from collections.abc import Iterator
from itertools import count
from pathlib import Path

import numpy as np

from blocks.runtime import Block, parameter
from tinsic_dsp import InputError, Waveform
from tinsic_dsp.arrays import Bits
from tinsic_dsp.byte_messages import PayloadFormat, read_messages
from tinsic_dsp.frames import Packets
from tinsic_dsp.payloads import begin_alike

MAX_USERS = 100_000


class UserSource(Block):
    """Gives each active user a payload and encodes it with the waveform's code.

    Payloads are random, or come from a text file with one on each line. The file is sent
    once, `users` lines to a frame.

    >>> source = UserSource(Waveform.load("paper"), users=3, frames=1)
    >>> [packets.codewords.shape for packets in source.work()]
    [(3, 512)]
    """

    role = "source"

    waveform: Waveform = parameter(doc="The code to encode with")
    users: int = parameter(100, "Active users in each frame", ge=0, le=MAX_USERS)
    frames: int | None = parameter(10, "Frames to send; None sends until stopped", ge=0)
    first_frame: int = parameter(0, "The number of the first frame", ge=0)
    payload_file: Path | None = parameter(None, "A file of payloads to send, one per line")
    payload_format: PayloadFormat = parameter(
        "hex", "What a line holds: a whole payload, UTF-8 text, or bytes in hex", kw_only=True
    )

    def __post_init__(self) -> None:
        self._listed: Bits | None = None
        if self.payload_file is not None:
            bits = self.waveform.payload_bits
            self._listed = read_messages(self.payload_file, bits, self.payload_format)
            self._require_room(len(self._listed))
            if self.users > 1 and not self.waveform.scrambler and begin_alike(self._listed):
                logging.getLogger(__name__).warning(
                    "the payloads in %s begin alike, so users who share a slot will often be "
                    "lost; use a waveform with the scrambler on",
                    self.payload_file,
                )

    def work(self) -> Iterator[Packets]:
        """Yield one frame's packets after another."""
        unsent = self._listed
        for number in count() if self.frames is None else range(self.frames):
            frame = self.first_frame + number
            rng = self.rng(frame)
            users = self.count_users(rng)
            if unsent is None:
                payloads = rng.integers(0, 2, (users, self.waveform.payload_bits), np.uint8)
            elif len(unsent):
                payloads, unsent = unsent[:users], unsent[users:]
            else:
                return
            yield Packets(frame, payloads, self.encode(payloads))

    def count_users(self, rng: np.random.Generator) -> int:
        """The number of users in a frame. Override it to vary the load."""
        return self.users

    def encode(self, payloads: Bits) -> Bits:
        """(users, payload_bits) to (users, code bits). Override it to use another encoder."""
        return self.waveform.encode(payloads)

    def _require_room(self, payloads: int) -> None:
        if not self.users or (self.frames is not None and payloads > self.users * self.frames):
            raise InputError(
                f"{self.payload_file} holds {payloads} payloads, more than {self.frames} frames "
                f"of {self.users} users can send; raise the number of frames or users"
            )
