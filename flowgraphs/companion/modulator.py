"""The program behind the Transmitter block: `tinsic burst` for one message after another.

Its argument is a JSON object of `Modulator`'s fields. Once it is ready it writes an empty line.
It then answers each line {"data": HEX, "earliest": SAMPLE} with a line {"error": TEXT}, or with
{"first": SAMPLE, "samples": COUNT} and that many complex floats.
"""

import json
import math
import sys
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from tinsic_dsp import InputError, Waveform, pack_bytes
from tinsic_dsp.access import pick_slots
from tinsic_dsp.arrays import Bits, Complexes
from tinsic_dsp.device import burst_samples

_BAD_INPUT = 2


@dataclass
class Modulator:
    """One device. A slotted waveform's frames are counted from the stream's first sample."""

    waveform: str
    samples_per_symbol: float
    rolloff: float
    whole_payload: bool = False  # whether the data are a payload, and not bytes to pack into one
    continuous: bool = True  # whether the stream has silence between its bursts
    seed: int | None = None

    def __post_init__(self) -> None:
        self._air = Waveform.load(self.waveform)
        self._rng = np.random.default_rng(self.seed)
        if self._air.is_slotted and not self.continuous:
            raise InputError(
                f"{self._air.name} has slots, whose times need the silence between the bursts; "
                "choose a continuous output"
            )
        # This checks the rates and loads the kernels before the first message is due.
        self._shaped(np.zeros(self._air.payload_bits, np.uint8), 0)

    def burst(self, data: bytes, earliest: int) -> tuple[int, Complexes]:
        """The sample at which a message's burst begins, from `earliest` on, and the burst."""
        return self._shaped(self._payload(data), earliest)

    def _payload(self, data: bytes) -> Bits:
        bits = self._air.payload_bits
        if not self.whole_payload:
            packed: Bits = pack_bytes([data], bits)[0]
            return packed
        if len(data) != -(-bits // 8) or int.from_bytes(data) >> bits:
            raise InputError(
                f"a whole payload is a big-endian number of {bits} bits in {-(-bits // 8)} bytes, "
                f"which {data[:40].hex()} is not"
            )
        return np.unpackbits(np.frombuffer(data, np.uint8))[-bits:]

    def _shaped(self, payload: Bits, earliest: int) -> tuple[int, Complexes]:
        air, rate = self._air, self.samples_per_symbol
        slot = int(pick_slots(air, payload[None], self._rng)[0])
        samples, begins = burst_samples(air, payload, rate, self.rolloff, slot)
        if not air.is_slotted:
            return earliest, samples
        frame = math.ceil((earliest / rate - begins) / air.frame_symbols)
        first, fraction = divmod((frame * air.frame_symbols + begins) * rate, 1)
        return max(int(first), earliest), _delayed(samples, fraction)


def _delayed(samples: Complexes, fraction: float) -> Complexes:
    """Later by part of a sample. A burst's two ends are nearly zero, so it may wrap round."""
    turns = np.exp(-2j * np.pi * fraction * np.fft.fftfreq(len(samples)))
    return np.fft.ifft(np.fft.fft(samples) * turns).astype(np.complex64)


def serve(modulator: Modulator, requests: BinaryIO, answers: BinaryIO) -> None:
    """Answer until the requests end."""
    answers.write(b"\n")
    answers.flush()
    for request in map(json.loads, requests):
        try:
            first, samples = modulator.burst(bytes.fromhex(request["data"]), request["earliest"])
            head, body = json.dumps({"first": first, "samples": len(samples)}), samples.tobytes()
        except InputError as error:
            head, body = json.dumps({"error": str(error)}), b""
        answers.write(head.encode() + b"\n" + body)
        answers.flush()


if __name__ == "__main__":
    try:
        # Always buffered, or a signal could cut a write short.
        with open(sys.stdout.fileno(), "wb", closefd=False) as output:
            serve(Modulator(**json.loads(sys.argv[1])), sys.stdin.buffer, output)
    except InputError as refusal:
        print(f"error: {refusal}", file=sys.stderr)
        sys.exit(_BAD_INPUT)
