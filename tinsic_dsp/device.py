"""One device's burst, as the samples that its radio sends."""

import math

import numpy as np

from tinsic_dsp.arrays import Bits, Complexes
from tinsic_dsp.errors import InputError
from tinsic_dsp.frontend.filters import bank_reach, interpolate
from tinsic_dsp.pulses import pulse_bank, pulse_reach
from tinsic_dsp.waveforms.waveform import Waveform

_MOST_SAMPLES = 1 << 26


def burst_samples(
    waveform: Waveform, payload: Bits, samples_per_symbol: float, rolloff: float, slot: int = 0
) -> tuple[Complexes, float]:
    """A payload's shaped burst, with its peak at 1, and the symbol of the frame at which it begins.

    The samples begin and end with the pulse's tails, so the first symbol is `pulse_reach(rolloff)`
    symbols in. Hops lie as they do on the air, with silence between them.
    """
    if not 0.05 <= rolloff <= 1:
        raise InputError(f"`rolloff` must lie between 0.05 and 1, not {rolloff:g}")
    if samples_per_symbol < 1 + rolloff:
        raise InputError(
            f"a pulse of roll-off {rolloff:g} needs {1 + rolloff:g} samples per symbol, not "
            f"{samples_per_symbol:.3g}; raise `sample_rate`"
        )
    layout, bank, reach = waveform.layout, pulse_bank(rolloff), pulse_reach(rolloff)
    starts = layout.hop_starts()[slot]
    symbols = int(np.ptp(starts)) + layout.hop_symbols
    count = math.floor((symbols - 1 + 2 * reach) * samples_per_symbol) + 1
    if count > _MOST_SAMPLES:
        raise InputError(f"the burst would take {count:,} samples; lower `sample_rate`")
    padding = reach + bank_reach(bank)
    air = np.zeros((1, symbols + 2 * padding), np.complex64)
    for start, part in zip(
        starts, waveform.modulate(payload[None]).reshape(layout.hops, -1), strict=True
    ):
        air[0, padding + start - starts.min() :][: len(part)] = part
    samples = interpolate(air, padding - reach + np.arange(count) / samples_per_symbol, bank)[0]
    return samples / np.abs(samples).max(), float(starts.min() - reach)
