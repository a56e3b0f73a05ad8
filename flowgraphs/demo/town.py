"""The sensors, their readings, and the recording of all that they send."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from blocks import IqFileSink, UserSource
from blocks.iq.truth_writer import TruthWriter
from flowgraphs import transmit
from flowgraphs.chains.impairments import BackEndOptions, back_end
from flowgraphs.roles import Setup
from flowgraphs.scenario import Scenario
from tinsic_dsp import Waveform, pack_bytes
from tinsic_dsp.frames import Packets
from tinsic_dsp.iq import Metadata
from tinsic_dsp.spread import SYMBOL_RATE, Spread

SENSORS, REPORTS = 300, 4
EBN0_DB = 22.0  # a deep fade then still takes about one message in a hundred
CENTRE_HZ, CRYSTAL_PPM, SAMPLE_RATE = 868.3e6, 2, 250e3

# What each kind of sensor may say. With a number of two digits, each fits in 12 bytes.
_READINGS = {
    "room": [f"{degrees}°C" for degrees in range(16, 27)],
    "door": ["open", "shut"],
    "tank": [f"{level}%" for level in range(5, 100)],
    "hive": [f"{weight}kg" for weight in range(18, 60)],
    "soil": ["dry", "damp", "wet"],
    "bin": ["empty", "half", "full"],
    "bay": ["free", "taken"],
    "lamp": ["on", "off"],
    "pump": ["ok", "slow", "hot"],
    "wind": [f"{speed}m/s" for speed in range(1, 10)],
}


class Town(UserSource):
    """Each sensor sends its name and a reading, once in every frame."""

    def work(self) -> Iterator[Packets]:
        for frame in range(REPORTS):
            payloads = pack_bytes(readings(self.users, self.rng(frame)))
            yield Packets(frame, payloads, self.encode(payloads))


def readings(sensors: int, rng: np.random.Generator) -> list[str]:
    """One line from each sensor, such as "door7 open"."""
    kinds = list(_READINGS)
    names = ((kinds[sensor % len(kinds)], 1 + sensor // len(kinds)) for sensor in range(sensors))
    return [f"{kind}{number} {rng.choice(_READINGS[kind])}" for kind, number in names]


def record_town(recording: Path, truth: Path, seed: int) -> None:
    """Write what one antenna hears of the town, and a truth file of what was sent."""
    waveform = Waveform.load("sensor")
    setup = Setup(waveform, {"source": Town}, spread=Spread(CENTRE_HZ * CRYSTAL_PPM / 1e6))
    radio = Metadata(SAMPLE_RATE, CENTRE_HZ, SYMBOL_RATE, waveform=waveform)
    back = back_end(setup, radio, BackEndOptions())
    sink = IqFileSink(recording, back.metadata, force=True)
    scenario = Scenario(SENSORS, EBN0_DB, REPORTS, seed)
    graph, _ = transmit.wire(setup, scenario, back, sink, [TruthWriter(truth, force=True)])
    if graph.run().interrupted:
        raise KeyboardInterrupt
