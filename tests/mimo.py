"""The preset `mimo`, a small waveform of its kind, and their receiver."""

from dataclasses import replace

from blocks import SicCanceller
from blocks.mimo.decoder import PilotDecoder
from blocks.mimo.estimator import PilotEstimator
from blocks.runtime.core.plain_loop import PlainLoop
from tests.air import code_of
from tinsic_dsp import Waveform
from tinsic_dsp.waveforms.modulation import Modulation

MIMO = Waveform.load("mimo")
SMALL = replace(
    MIMO,
    name="small",
    code=code_of(128, 20),
    slots=4,
    frame_symbols=4 * 96,
    modulation=Modulation("qpsk", pilot_bits=10, pilot_symbols=32, pilot_energy=0.3),
)


def receive(slots, waveform=SMALL, **options):
    estimator = PilotEstimator(waveform, **options)
    return PlainLoop(estimator, PilotDecoder(waveform, 32), SicCanceller(waveform))(slots)
