"""Use the list decoder with no flowgraph: frame error rate against list size on BPSK and AWGN."""

import numpy as np

from tinsic_dsp import Waveform
from tinsic_dsp.polar import ListDecoder

FRAMES = 2000
EBN0_DB = 1.0

code = Waveform.load("paper").code
rng = np.random.default_rng(1)

payloads = rng.integers(0, 2, (FRAMES, code.payload_bits), np.uint8)
symbols = 1.0 - 2.0 * code.encode(payloads)
variance = code.length / (2 * code.payload_bits * 10 ** (EBN0_DB / 10))
received = symbols + rng.normal(0, np.sqrt(variance), symbols.shape)
llrs = (2 * received / variance).astype(np.float32)

for list_size in (1, 8, 64):
    result = ListDecoder(code, list_size=list_size).decode(llrs)
    correct = result.ok & (result.payloads == payloads).all(axis=1)
    print(f"list {list_size:2}: {np.sum(~correct):4} errors in {FRAMES} frames at {EBN0_DB} dB")
