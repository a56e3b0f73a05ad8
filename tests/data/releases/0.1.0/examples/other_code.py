"""A convolutional code in place of the polar one: the encoder and decoder are swapped together.

The code has rate 1/4 and constraint length 7, and keeps the waveform's CRC. It fits the `paper`
waveform, in which 121 bits and 6 tail bits make 508 of a slot's 512 symbols.

    tinsic simulate --block source=examples/other_code.py:ConvolutionalSource \\
                    --block decoder=examples/other_code.py:ViterbiDecoder
"""

import numpy as np

from blocks import Block, UserSource, parameter
from flowgraphs.roles import Setup
from flowgraphs.scenario import Scenario
from flowgraphs.simulate import simulate
from tinsic_dsp import Waveform
from tinsic_dsp.frames import Hypotheses, Words

MEMORY = 6
STATES = 2**MEMORY
GENERATORS = np.array([0o133, 0o171, 0o145, 0o133])
# The code bits for each content of the register, whose lowest bit is the newest.
OUTPUTS = np.bitwise_count(np.arange(2 * STATES)[:, None] & GENERATORS) % 2


def encode(payloads, waveform):
    """(words, payload_bits) to (words, slot_symbols); zeros fill the rest of the slot."""
    bits = np.hstack([payloads, waveform.code.crc.checksum(payloads)])
    padded = np.pad(bits, ((0, 0), (MEMORY, MEMORY)))
    windows = np.lib.stride_tricks.sliding_window_view(padded, MEMORY + 1, axis=1)
    registers = windows @ 2 ** np.arange(MEMORY, -1, -1)
    coded = OUTPUTS[registers].reshape(len(bits), registers.shape[1] * len(GENERATORS))
    return np.pad(coded, ((0, 0), (0, waveform.slot_symbols - coded.shape[1])))


def viterbi(llrs, bits):
    """The likeliest `bits` inputs for each row of LLRs."""
    words, steps = len(llrs), bits + MEMORY
    by_step = llrs[:, : steps * len(GENERATORS)].reshape(words, steps, len(GENERATORS))
    metrics = np.full((words, STATES), -np.inf)
    metrics[:, 0] = 0
    oldest_bits = []
    for step in range(steps):
        branches = np.repeat(metrics, 2, axis=1) + by_step[:, step] @ (1.0 - 2.0 * OUTPUTS.T)
        oldest_bits.append(branches[:, STATES:] > branches[:, :STATES])
        metrics = np.maximum(branches[:, :STATES], branches[:, STATES:])
    state, decided = np.zeros(words, int), np.empty((words, steps), np.uint8)
    for step in reversed(range(steps)):
        decided[:, step] = state & 1
        state = (state + STATES * oldest_bits[step][np.arange(words), state]) >> 1
    return decided[:, :bits]


class ConvolutionalSource(UserSource):
    """The usual users, with the convolutional encoder."""

    def encode(self, payloads):
        return encode(payloads, self.waveform)


class ViterbiDecoder(Block):
    """Decodes each slot's first guesses with both signs, and keeps a word that passes the CRC."""

    role = "decoder"
    stateless = True

    waveform: Waveform
    guesses: int = parameter(2, "Hypotheses tried in each slot", ge=1)

    def work(self, hypotheses: Hypotheses) -> Words:
        slots, waveform, crc = hypotheses.slots, self.waveform, self.waveform.code.crc
        rows, guesses = np.nonzero(np.arange(self.guesses) < hypotheses.offered[:, None])
        llrs = np.reshape(list(map(hypotheses.llrs, rows, guesses)), (-1, waveform.slot_symbols))
        rows, llrs = np.tile(rows, 2), np.vstack([llrs, -llrs])

        bits = viterbi(llrs, waveform.payload_bits + crc.bits)
        payloads, checks = np.hsplit(bits, [waveform.payload_bits])
        passed = np.flatnonzero((crc.checksum(payloads) == checks).all(axis=1))
        rows, first = np.unique(rows[passed], return_index=True)
        payloads = payloads[passed[first]]
        symbols = 1 - 2 * encode(payloads, waveform).astype(np.int8)
        return Words(slots, slots.index[rows], payloads, symbols)


if __name__ == "__main__":
    codes = {
        "polar": {},
        "convolutional": {"source": ConvolutionalSource, "decoder": ViterbiDecoder},
    }
    for name, blocks in codes.items():
        score = simulate(Setup(Waveform.load("paper"), blocks), Scenario(100, 12, frames=5))
        print(f"{name} code: {score.missed} of {score.sent} messages missed")
