"""What blind synchronisation costs, in dB, against perfectly aligned symbols.

Each recording has a random start, a carrier offset up to 5% and a clock error up to 100 ppm. The
aligned symbols get the same users and the same noise, filtered and sampled at the true instants.
Decoding them again with the users a little weaker gives the messages that a decibel is worth.
"""

import numpy as np

from tests.recorder import SYMBOL_RATE, Traffic, cut, decode, join, synchronise
from tinsic_dsp import Waveform
from tinsic_dsp.channel import complex_normal
from tinsic_dsp.frontend.filters import correlate, interpolate, lowpass_bank
from tinsic_dsp.frontend.oscillator import rotate
from tinsic_dsp.pulses import root_raised_cosine
from tinsic_dsp.scoring import student_quantile

# Waveform, antennas, users, Eb/N0 in dB.
POINTS = (
    ("paper", 1, 50, 9.7),
    ("paper", 1, 100, 9.75),
    ("paper", 1, 300, 10.2),
    ("paper", 1, 500, 12.17),
    ("paper", 1, 600, 16.2),
    ("paper", 8, 100, -5.7),
    ("hop", 1, 100, 5.5),
    ("hop", 1, 600, 9.5),
    ("dense", 1, 600, 13.0),
    ("packed", 1, 900, 20.0),
    ("crowd", 1, 1300, 21.5),
)
RECORDINGS, FRAMES = 20, 6
OVERSAMPLING, ROLLOFF = 2.5, 0.35
WEAKER_DB = 0.5
PADDING = 64


def noise_at(noise, instants, frequency):
    """What a receiver that is told the `instants` and the carrier makes of white `noise`."""
    reach = 26
    taps = root_raised_cosine(np.arange(-reach, reach + 1) / OVERSAMPLING, ROLLOFF) / OVERSAMPLING
    centred = np.pad(rotate(noise, -frequency), ((0, 0), (PADDING + reach, PADDING + reach)))
    filtered = correlate(centred, taps.astype(np.float32))
    return interpolate(filtered, instants + PADDING, lowpass_bank(0.5, 0.25))


def recover(traffic):
    """The messages recovered blindly, aligned, and aligned but weaker."""
    rng = np.random.default_rng(traffic.seed)
    delay, hertz, ppm = rng.uniform((0, -5000, -100), (30_000, 5000, 100))
    impairments = {"delay": delay, "carrier_offset": hertz, "clock_offset": ppm}
    signal = join(traffic.record(OVERSAMPLING, noisy=False, dc_offset="2-1j", **impairments))
    noise = complex_normal(rng, signal.shape) * OVERSAMPLING**0.5
    blind = synchronise(cut(signal + noise), traffic.waveform, OVERSAMPLING)

    symbols = join(traffic)
    instants = (delay + np.arange(symbols.shape[1])) * OVERSAMPLING / (1 + ppm * 1e-6)
    sampled = noise_at(noise, instants, hertz / SYMBOL_RATE / OVERSAMPLING)
    streams = blind, cut(symbols + sampled), cut(symbols * 10 ** (-WEAKER_DB / 20) + sampled)
    return [len(decode(stream, traffic.waveform) & traffic.sent) for stream in streams]


def measure(name, antennas, users, ebn0_db):
    waveform = Waveform.load(name)
    seeds = range(1000, 1000 + RECORDINGS)
    counts = [recover(Traffic(waveform, users, ebn0_db, FRAMES, antennas, s)) for s in seeds]
    blind, aligned, weaker = np.transpose(counts)
    losses = (aligned - blind) * WEAKER_DB / np.mean(aligned - weaker)
    margin = student_quantile(0.95, RECORDINGS - 1) * losses.std(ddof=1) / RECORDINGS**0.5
    pupe = 1 - np.array([aligned.mean(), blind.mean()]) / (users * FRAMES)
    print(
        f"{name:8} {antennas:8} {users:5} {ebn0_db:6.2f} {pupe[0]:8.4f} {pupe[1]:7.4f}"
        f"  {losses.mean():+.3f} ± {margin:.3f}",
        flush=True,
    )


def main():
    print(f"PUPE over {RECORDINGS} recordings of {FRAMES} frames, and the loss with a 95% interval")
    print("waveform antennas users  Eb/N0  aligned   blind  loss in dB")
    for point in POINTS:
        measure(*point)


if __name__ == "__main__":
    main()
