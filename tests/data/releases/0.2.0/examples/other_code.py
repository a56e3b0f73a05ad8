"""A convolutional code in place of the polar one. A recording names it, which picks its decoder.

The code has rate 1/4 and constraint length 7. A payload, a CRC and 6 tail bits fill a slot.
The command line takes it too, after this script has written `convolutional.toml`:

    tinsic transmit air --plugin examples/other_code.py --waveform convolutional.toml
    tinsic receive air --plugin examples/other_code.py
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from flowgraphs.roles import Setup
from flowgraphs.scenario import Scenario
from flowgraphs.simulate import simulate
from tinsic_dsp import Waveform
from tinsic_dsp.codes import Crc, register_code

MEMORY, STATES, GENERATORS = 6, 64, (0o133, 0o171, 0o145, 0o133)
# The code bits for each content of the register, whose lowest bit is the newest.
OUTPUTS = np.array([[(x & g).bit_count() % 2 for g in GENERATORS] for x in range(2 * STATES)])


@register_code("convolutional")
@dataclass(frozen=True)
class ConvolutionalCode:
    """The fields are what a waveform file stores."""

    payload_bits: int
    crc: Crc

    @property
    def length(self):
        return len(GENERATORS) * (self.payload_bits + self.crc.bits + MEMORY)

    def encode(self, payloads):
        bits = np.pad(np.hstack([payloads, self.crc.checksum(payloads)]), ((0, 0), (MEMORY,) * 2))
        windows = np.lib.stride_tricks.sliding_window_view(bits, MEMORY + 1, axis=1)
        return OUTPUTS[windows @ 2 ** np.arange(MEMORY, -1, -1)].reshape(len(bits), self.length)

    def decode(self, llrs):
        """Viterbi's algorithm. Returns the rows that pass the CRC, and their payloads."""
        rows, oldest_bits = np.arange(len(llrs)), []
        metrics = np.tile(np.where(np.arange(STATES), -np.inf, 0), (len(llrs), 1))
        for step in np.hsplit(llrs, self.length // len(GENERATORS)):
            branches = np.repeat(metrics, 2, axis=1) + step @ (1 - 2 * OUTPUTS.T)
            oldest_bits.append(branches[:, STATES:] > branches[:, :STATES])
            metrics = np.maximum(branches[:, :STATES], branches[:, STATES:])
        state, bits = np.zeros(len(llrs), int), np.empty((len(llrs), len(oldest_bits)), np.uint8)
        for step in reversed(range(len(oldest_bits))):
            bits[:, step] = state & 1
            state = (state + STATES * oldest_bits[step][rows, state]) >> 1
        payloads, checks = np.hsplit(bits[:, :-MEMORY], [self.payload_bits])
        passed = (self.crc.checksum(payloads) == checks).all(axis=1)
        return rows[passed], payloads[passed]


if __name__ == "__main__":
    mine = Waveform("convolutional", ConvolutionalCode(100, Crc.named("crc21")), 58, 30_000)
    Path("convolutional.toml").write_text(mine.to_toml(), encoding="utf-8")
    for waveform in (Waveform.load("paper"), mine):
        score = simulate(Setup(waveform), Scenario(100, 12, frames=5))
        print(f"{waveform.name}: {score.missed} of {score.sent} messages missed")
