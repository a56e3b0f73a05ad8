"""How far the users' own delays and carriers may differ before messages are lost.

Each user draws an offset uniformly from ± the spread. The receiver is aligned to their mean.
"""

import numpy as np

from blocks import RayleighMac, SlotScheduler, UserSource
from tinsic_dsp import Waveform, decode_slots
from tinsic_dsp.channel import complex_normal, symbol_power

LOADS = ((100, 9.75), (300, 10.2), (600, 16.2))
DELAYS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.3)  # symbols
CARRIERS = (1e-5, 2e-5, 5e-5, 1e-4, 2e-4, 5e-4)  # of the symbol rate
FRAMES = 100
ROLLOFF = 0.35
GUARD = 64  # symbols on either side of a slot, into which a late or early user spills


def delayed(symbols, delays):
    """Raised-cosine pulses sampled `delays` too early: (users, slot_symbols + 2 * GUARD)."""
    padded = np.pad(symbols, ((0, 0), (GUARD, GUARD)))
    frequency = np.fft.rfftfreq(padded.shape[1])
    alias = np.sin(np.pi / 2 * np.clip((frequency - 0.5) / ROLLOFF + 0.5, 0, 1)) ** 2
    turn = -2j * np.pi * delays[:, None]
    response = (1 - alias) * np.exp(turn * frequency) + alias * np.exp(turn * (frequency - 1))
    return np.fft.irfft(np.fft.rfft(padded) * response)


def missed_share(waveform, bursts, ebn0_db, delay, carrier):
    rng, users = np.random.default_rng(bursts.frame), len(bursts.slot)
    amplitude = symbol_power(ebn0_db, waveform.payload_bits, waveform.slot_symbols) ** 0.5
    gains = amplitude * RayleighMac().draw_gains(rng, (users, 1))
    air = complex_normal(rng, (waveform.frame_symbols + GUARD,))
    spread = rng.uniform(-1, 1, users)
    sent = gains * delayed(bursts.symbols, delay * spread)
    sent *= np.exp(2j * np.pi * carrier * np.outer(spread, np.arange(sent.shape[1])))
    for begin, burst in zip(bursts.slot * waveform.slot_symbols, sent, strict=True):
        air[begin : begin + len(burst)] += burst
    found = set(map(bytes, decode_slots(air[GUARD:], waveform).payloads))
    return np.mean([bytes(payload) not in found for payload in bursts.payloads])


def main():
    waveform = Waveform.load("paper")
    scheduler = SlotScheduler(waveform)
    print(f"PUPE over {FRAMES} frames, the same in every row, with a 95% interval")
    print(" " * 24 + "".join(f"{f'{users} users, {db} dB':>22}" for users, db in LOADS))
    rows = {"none": (0, 0)}
    rows |= {f"delay ±{delay:g} symbols": (delay, 0) for delay in DELAYS}
    rows |= {f"carrier ±{carrier * 1e6:g} ppm": (0, carrier) for carrier in CARRIERS}
    for label, offsets in rows.items():
        cells = []
        for users, ebn0_db in LOADS:
            frames = map(scheduler.work, UserSource(waveform, users, FRAMES).work())
            shares = [missed_share(waveform, bursts, ebn0_db, *offsets) for bursts in frames]
            cells.append(f"{np.mean(shares):.3f} ± {2 * np.std(shares) / FRAMES**0.5:.3f}")
        print(f"{label:24}" + "".join(f"{cell:>22}" for cell in cells), flush=True)


if __name__ == "__main__":
    main()
