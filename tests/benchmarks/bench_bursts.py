"""The burst receiver's error rates and cost. Name sections to run only those.

python -m tests.benchmarks.bench_bursts [slotted] [sensor] [spreads] [noise] [cost] [delay]
"""

import json
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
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
from tests.commands import TINSIC
from tinsic_dsp import Spread, Waveform, pack_bytes
from tinsic_dsp.channel import complex_normal
from tinsic_dsp.device import burst_samples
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
        cases[f"sensor, ±{hertz:,} Hz, 3 users"] = Setup(SENSOR, spread=Spread(hertz)), 3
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


def delay(_):
    """The symbols that a radio has sent after a lone burst's end, when its line is printed."""
    frames, size, rate = 30, 75_000, RATES.sample_rate
    air = 0.1 * complex_normal(np.random.default_rng(SEED), (frames + 2, size))
    burst = burst_samples(SENSOR, pack_bytes(["a"])[0], 2.5, 0.35)[0]
    air[:frames, : len(burst)] += burst  # at a frame's start, it waits the longest
    options = "--format cf32 --sample-rate 250k --symbol-rate 100k --waveform sensor --json"
    words = [*TINSIC, "receive", "-", *options.split()]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    subprocess.run(words, input=air[:2].tobytes(), check=True, **quiet)  # compiles the kernels
    piped = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(words, **quiet | piped) as program, ThreadPoolExecutor() as pool:
        lines = pool.submit(list, ((time.monotonic(), line) for line in program.stdout))
        time.sleep(3)  # for its imports
        began = time.monotonic()
        for count, piece in enumerate(air.reshape(-1, 1000), 1):
            time.sleep(max(began + count * len(piece) / rate - time.monotonic(), 0))
            program.stdin.write(piece.tobytes())
            program.stdin.flush()
        program.stdin.close()
        seconds = [when - began - json.loads(line)["time"] for when, line in lines.result()]
    first, *waits = np.array(seconds) * RATES.symbol_rate - SENSOR.slot_symbols
    print(f"{len(waits)} bursts: median {median(waits):,.0f} symbols, at most {max(waits):,.0f}")
    print(f"the first of all, while the kernels load: {first:,.0f}")


def main():
    for section in sys.argv[1:] or ("slotted", "sensor", "spreads", "noise", "cost", "delay"):
        print(section)
        with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
            globals()[section](Path(folder))


if __name__ == "__main__":
    main()
