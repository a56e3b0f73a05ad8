"""The burst receiver's error rates and cost. Name sections to run only those.

python -m tests.benchmarks.bench_bursts [slotted] [sensor] [spreads] [noise] [cost]
"""

import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np
from threadpoolctl import threadpool_limits

from blocks import Feed, IqFileSink, IqFileSource, TimedTruthScorer, TruthScorer, TruthWriter
from flowgraphs import receive, transmit
from flowgraphs.chains.impairments import BackEndOptions, back_end
from flowgraphs.roles import Setup
from flowgraphs.scenario import Scenario
from flowgraphs.simulate import simulate
from tinsic_dsp import Spread, Waveform
from tinsic_dsp.channel import complex_normal
from tinsic_dsp.frames import Samples
from tinsic_dsp.iq import Metadata

SEED, MESSAGES, ROUNDS = 7101, 15_000, 3
PAPER, SENSOR = Waveform.load("paper"), Waveform.load("sensor")
RATES = Metadata(250e3, symbol_rate=100e3)
SHARED = BackEndOptions(delay=7311.4, carrier_offset=2300, clock_offset=25)
NEAR_AND_FAR = {"channel": {"power_spread_db": 30.0, "linewidth": 1.0}}


def record(folder, setup, users, ebn0_db, frames):
    """A recording with an unknown start, and a carrier and clock error of the receiver's own."""
    counters = None
    if setup.waveform.scrambler and users:
        counters = folder / "counters.txt"
        counters.write_text("\n".join(f"{number:025x}" for number in range(users * frames)))
    back = back_end(setup, RATES.updated(Metadata(waveform=setup.waveform)), SHARED)
    sink = IqFileSink(folder / "air", back.metadata, force=True)
    scenario = Scenario(users, ebn0_db, frames, SEED + users, payload_file=counters)
    transmit.wire(setup, scenario, back, sink, [TruthWriter(folder / "truth", True)])[0].run(
        "inline"
    )


def play(folder, waveform, sinks=(), runner="inline"):
    source = IqFileSource(folder / "air")
    return receive.wire(source, source.recording.metadata, Setup(waveform), sinks)[0].run(runner)


def show(label, score):
    low, high = score.pupe_interval()
    figures = f"{score.pupe:.3f} ({low:.3f} to {high:.3f})"
    print(f"| {label} | {figures} | {score.false_alarms} | {score.sent:,} |", flush=True)


def through_a_file(folder, setup, users, ebn0_db):
    messages = MESSAGES * (4 if users == 100 else 1)  # at light load the margin is thinnest
    record(folder, setup, users, ebn0_db, messages // users)
    waveform, truth = setup.waveform, folder / "truth"
    scorer = (
        TruthScorer(waveform, truth)
        if waveform.is_slotted
        else TimedTruthScorer(waveform, truth, None, 2.5)
    )
    play(folder, waveform, [scorer])
    show(f"±{setup.spread.carrier:,.0f} | {users} | {ebn0_db}", scorer.score)


def slotted(folder):
    for hertz in (174, 1740):
        for users, ebn0_db in ((100, 10.25), (300, 10.7), (500, 12.7), (600, 16.4)):
            through_a_file(folder, Setup(PAPER, spread=Spread(hertz, 0.5)), users, ebn0_db)


def sensor(folder):
    for users, ebn0_db in (
        (100, 10.5),
        (300, 10.7),
        (500, 11.8),
        (600, 13.5),
        (700, 18),
        (800, 20),
    ):
        through_a_file(folder, Setup(SENSOR, spread=Spread(1740)), users, ebn0_db)
    through_a_file(folder, Setup(SENSOR, spread=Spread(17_400)), 300, 11)
    through_a_file(folder, Setup(SENSOR, settings=NEAR_AND_FAR, spread=Spread(1740)), 300, 11)


def spreads(_):
    cases = [(PAPER, 10.7, 1), (Waveform.load("hop"), 7.0, 1), (PAPER, -4.0, 8)]
    for hertz, symbols in ((0, 0), (0, 0.5), (174, 0.5), (1740, 0.5), (1740, 2), (17_400, 2)):
        for waveform, ebn0_db, antennas in cases:
            scenario = Scenario(300, ebn0_db, 10, SEED, antennas)
            score = simulate(Setup(waveform, spread=Spread(hertz, symbols)), scenario, "inline")
            show(f"±{hertz:,} Hz, ±{symbols} | {waveform.name}, {antennas}", score)


def noise(_):
    rng, second = np.random.default_rng(SEED), int(RATES.sample_rate)
    for hertz in (1740, 17_400):
        starts = range(0, 100 * second, second)
        pieces = (Samples(complex_normal(rng, (1, second)), start, start) for start in starts)
        graph, meters = receive.wire(Feed(pieces), RATES, Setup(SENSOR, spread=Spread(hertz)), [])
        graph.run("inline")
        print(f"sensor, ±{hertz:,} Hz: {meters.messages.messages} messages from 100 s of noise")


def cost(folder):
    """The CPU time of `receive`, front end included, over that of 300 synchronous users."""
    frames = 20
    cases = {
        "paper, synchronous": (Setup(PAPER), 300),
        "paper, ±1,740 Hz, ±0.5 symbols": (Setup(PAPER, spread=Spread(1740, 0.5)), 300),
    }
    for hertz in (1740, 17_400):
        cases[f"sensor, ±{hertz:,} Hz"] = Setup(SENSOR, spread=Spread(hertz)), 300
        cases[f"sensor, ±{hertz:,} Hz, empty air"] = Setup(SENSOR, spread=Spread(hertz)), 0
    for index, (setup, users) in enumerate(cases.values()):
        (folder / str(index)).mkdir()
        record(folder / str(index), setup, users, 10.7, frames)
    seconds = {name: [] for name in cases}
    for _ in range(1 + ROUNDS):  # the first loads the kernels
        for index, (name, (setup, _)) in enumerate(cases.items()):
            began = time.process_time()
            play(folder / str(index), setup.waveform)
            seconds[name].append(time.process_time() - began)
    for name, own in seconds.items():
        ratio = median(np.divide(own, seconds["paper, synchronous"])[1:])
        print(f"| {name} | {ratio:.1f} | {frames * 30_000 / median(own[1:]):,.0f} symbols/s |")
    inline, threads = (
        play(folder / "2", SENSOR, runner=name).seconds for name in ("inline", "threads")
    )
    print(f"sensor, ±1,740 Hz: threads give {inline / threads:.2f} times the speed of inline")


def main():
    for section in sys.argv[1:] or ("slotted", "sensor", "spreads", "noise", "cost"):
        print(section)
        with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
            globals()[section](Path(folder))


if __name__ == "__main__":
    main()
