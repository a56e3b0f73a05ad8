"""The interference block: its CPU time in clean air, and the error rate under interference.

    python -m tests.benchmarks.bench_interference [FOLDER]

A FOLDER of `.cu8` captures, taken as 250,000 samples per second, replaces the synthetic
interferers. Each stands in for the noise, scaled by the in-band density of its quiet stretches.
"""

import logging
import sys
from pathlib import Path
from statistics import median

import numpy as np

from flowgraphs.chains.front_end import FrontEndOptions, front_end
from flowgraphs.roles import Setup
from tests.benchmarks.bench_front_end import cpu_time
from tests.interferers import INTERFERERS
from tests.recorder import Traffic, cut, decode, join, rates, through
from tinsic_dsp import Waveform
from tinsic_dsp.channel import complex_normal
from tinsic_dsp.frontend.clipping import Clipping

PAPER = Waveform.load("paper")
USERS, EBN0_DB, FRAMES, OVERSAMPLING = 250, 13, 4, 2.5
ROUNDS = 7


def chain(oversampling, choice="cancel"):
    setup = Setup(PAPER, {"interference": choice})
    return front_end(setup, rates(oversampling), FrontEndOptions())


def cost_in_clean_air(users, ebn0_db, oversampling):
    recording = Traffic(PAPER, users, ebn0_db, frames=8).record(oversampling, dc_offset="1")
    pieces, blocks = cut(join(recording)), chain(oversampling, "off")
    without_dc = list(through(blocks[:1], pieces))
    block = Setup(PAPER).build("interference", samples_per_symbol=oversampling)

    def look():
        clipping = Clipping()
        for piece in through([block], without_dc):
            clipping.add(piece.samples)

    ratio = median(
        cpu_time(look) / cpu_time(lambda: decode(through(blocks, pieces), PAPER))
        for _ in range(ROUNDS)
    )
    print(f"clean air, {users} users, {oversampling} samples per symbol: {ratio:+.1%} CPU")


def background(path, length):
    samples = (np.fromfile(path, np.uint8).astype(np.float32) - 127.5).view(np.complex64)
    samples -= samples.mean()
    blocks, window = samples[: len(samples) // 256 * 256].reshape(-1, 256), np.hanning(256)
    powers = np.mean(np.abs(blocks) ** 2, axis=1)
    spectra = np.abs(np.fft.fft(blocks[powers <= np.quantile(powers, 0.3)] * window)) ** 2
    in_band = np.abs(np.fft.fftfreq(256)) < 0.5 / OVERSAMPLING
    density = np.median(spectra.mean(axis=0)[in_band]) / (window @ window)
    return np.resize(samples * np.sqrt(OVERSAMPLING / density), length)


def error_rates(folder):
    traffic = Traffic(PAPER, USERS, EBN0_DB, FRAMES, seed=7)
    signal = join(traffic.record(noisy=False, delay=3000.3, carrier_offset=1300, clock_offset=15))
    length, rng = signal.shape[1], np.random.default_rng(0)
    noise = complex_normal(rng, (length,)) * OVERSAMPLING**0.5
    cases = {"white noise": noise}
    if folder:
        cases |= {path.stem: background(path, length) for path in sorted(folder.glob("*.cu8"))}
    else:
        cases |= {
            name: noise + make(rng, length, OVERSAMPLING) for name, make in INTERFERERS.items()
        }
    print(f"PUPE of {len(traffic.sent):,} messages: block off, block on, false messages with it on")
    for name, added in cases.items():
        off, on = (
            decode(through(chain(OVERSAMPLING, choice), cut(signal + added)), PAPER)
            for choice in ("off", "cancel")
        )
        # A frame that was added would count every message as missed, so frames are ignored.
        sent, off, on = ({message[2] for message in found} for found in (traffic.sent, off, on))
        pupe = [1 - len(found & sent) / len(sent) for found in (off, on)]
        print(f"{name:36} {pupe[0]:.3f} {pupe[1]:.3f} {len(on - sent)}", flush=True)


def main():
    logging.disable(logging.WARNING)
    folder = Path(sys.argv[1]) if sys.argv[1:] else None
    if not folder:
        for oversampling in (1, 2.5):
            for users, ebn0_db in ((100, 9.75), (300, 10.2)):
                cost_in_clean_air(users, ebn0_db, oversampling)
    error_rates(folder)


if __name__ == "__main__":
    main()
