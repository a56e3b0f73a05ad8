"""Figure 1: what the receiver sees of three users, and what EM makes of it."""

from itertools import product

import numpy as np

from flowgraphs.experiments.paper.published import SCATTER_GAINS, SCATTER_SNR_DB
from flowgraphs.experiments.paper.study import SEED, Study
from flowgraphs.plotting.scatter import draw_scatter
from tinsic_dsp import Waveform
from tinsic_dsp.access import modulate
from tinsic_dsp.channel import complex_normal


def received_scatter(study: Study) -> None:
    waveform, gains, rng = (
        Waveform.load("paper"),
        np.array(SCATTER_GAINS),
        np.random.default_rng(SEED),
    )
    payloads = rng.integers(0, 2, (len(gains), waveform.payload_bits), np.uint8)
    symbols = modulate(waveform, waveform.code.encode(payloads), rng)
    noise = 10 ** (-SCATTER_SNR_DB / 20) * complex_normal(rng, (waveform.slot_symbols,))
    samples = gains @ symbols + noise
    noiseless = np.array(list(product((1, -1), repeat=len(gains)))) @ gains

    study.write_table([{"real": sample.real, "imag": sample.imag} for sample in samples])
    with study.figure((5.6, 3.9)) as figure:
        axes = figure.add_subplot()
        draw_scatter(axes, samples)
        axes.plot(noiseless.real, noiseless.imag, "ko", label=r"$\pm H_1 \pm H_2 \pm H_3$")
        axes.set(xlim=(-2.4, 2.4), ylim=(-1.6, 1.6))
        axes.legend(loc="upper left")
