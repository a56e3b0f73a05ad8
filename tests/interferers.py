"""Foreign signals for tests and benchmarks, at 100,000 symbols per second.

Each is a function of a random generator, a length and the samples per symbol. Levels are in dB over
the noise within the symbol rate, whose power is 1.
"""

import numpy as np

from tests.recorder import SYMBOL_RATE
from tinsic_dsp.channel import complex_normal


def _seconds(length, oversampling):
    return np.arange(length) / (oversampling * SYMBOL_RATE)


def _carrier(hertz, db, oversampling):
    """`hertz` is the frequency at each sample."""
    cycles = np.cumsum(hertz) / (oversampling * SYMBOL_RATE)
    return 10 ** (db / 20) * np.exp(2j * np.pi * cycles + 1j)


def _held(values, symbols, length, oversampling):
    return values[(np.arange(length) / (symbols * oversampling)).astype(int)]


def spurs(*lines, drift=0.0):
    """Steady carriers, each given as (Hz, dB), that drift by so many Hz per second."""
    return lambda _, length, oversampling: sum(
        _carrier(hertz + drift * _seconds(length, oversampling), db, oversampling)
        for hertz, db in lines
    )


def keyed(hertz, db, symbols, coherent=True):
    """On-off keying with random bits of that many symbols."""

    def make(rng, length, oversampling):
        phases = 1 if coherent else np.exp(2j * np.pi * rng.random(length))
        key = _held((rng.random(length) < 0.5) * phases, symbols, length, oversampling)
        return key * _carrier(np.full(length, hertz), db, oversampling)

    return make


def fsk(hertz, deviation, db, symbols):
    """Frequency-shift keying with a continuous phase."""

    def make(rng, length, oversampling):
        bits = _held(rng.choice([-1, 1], length), symbols, length, oversampling)
        return _carrier(hertz + deviation * bits, db, oversampling)

    return make


def chirps(bandwidth, db, symbols):
    """A carrier that sweeps the bandwidth in that many symbols, again and again."""

    def make(_, length, oversampling):
        sweep = np.arange(length) / (symbols * oversampling) % 1 - 0.5
        return _carrier(bandwidth * sweep, db, oversampling)

    return make


def pulses(db, symbols, period, hertz=None):
    """Pulses of a carrier, or of white noise, with their length and period in symbols."""

    def make(rng, length, oversampling):
        gate = (np.arange(length) + 99) % round(period * oversampling) < symbols * oversampling
        if hertz is None:
            return gate * 10 ** (db / 20) * complex_normal(rng, (length,))
        return gate * _carrier(np.full(length, hertz), db, oversampling)

    return make


def dc(offset):
    """An offset that is a function of the time in seconds."""
    return lambda _, length, oversampling: offset(_seconds(length, oversampling)) + 0j


INTERFERERS = {
    "spur, 10 dB": spurs((17_000, 10)),
    "spur, 60 dB": spurs((-31_234, 60)),
    "five spurs, 5 to 30 dB": spurs((-40e3, 20), (-9e3, 5), (2.1e3, 30), (12.5e3, 12), (33e3, 20)),
    "spur, 30 dB, drifting 2 kHz/s": spurs((8_000, 30), drift=2_000),
    "DC step, 20 dB": dc(lambda t: np.where(t < 0.21, 10, 5j)),
    "DC settling from 40 dB": dc(lambda t: 100 * np.exp(-t / 0.02)),
    "DC wandering, 20 dB": dc(lambda t: 10 * np.exp(2j * np.sin(2 * np.pi * 7 * t))),
    "OOK, 10 dB, 1 ms": keyed(-21_000, 10, 100),
    "OOK, 30 dB, 0.5 ms": keyed(11_000, 30, 50, coherent=False),
    "FSK, 25 dB, 2 kbit/s": fsk(5_000, 20_000, 25, 50),
    "FSK, 20 dB, 10 kbit/s": fsk(-15_000, 5_000, 20, 10),
    "chirps, 20 dB, 8 ms": chirps(100_000, 20, 800),
    "impulses, 40 dB, every 2 ms": pulses(40, 0.4, 200),
    "pulses, 30 dB, 0.1 ms in 10": pulses(30, 10, 1_000, hertz=5_000),
    "noise bursts, 30 dB, 0.5 ms in 10": pulses(30, 50, 1_000),
}
