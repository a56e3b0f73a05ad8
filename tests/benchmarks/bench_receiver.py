"""The CPU time of the whole `receive` flowgraph, and of each preset against `paper`."""

import contextlib
import os
import tempfile
from pathlib import Path
from statistics import median

import numpy as np
from threadpoolctl import threadpool_limits

from blocks import IqFileSource
from blocks.iq.message_sink import MessageSink
from flowgraphs import receive
from flowgraphs.cli.output import format_table
from flowgraphs.roles import Setup
from tests.air import NR, PAPER, RECORDINGS, frame_of
from tests.benchmarks.yardstick import ABSENT, cpu_seconds, decode_with_gnuradio, has_gnuradio
from tests.operating_points import POINTS, Point
from tinsic_dsp import Waveform
from tinsic_dsp.channel import complex_normal
from tinsic_dsp.iq import Metadata, RecordingWriter

ROUNDS, REPEATS = 3, 40
# The authors' Eb/N0 for `paper`; at other loads it runs at the Eb/N0 of its rival.
PAPERS_EBN0 = {100: 9.75, 200: 9.9, 300: 10.2, 400: 10.82, 500: 12.17, 600: 15.85}


def run_receive(path, waveform, runner="threads"):
    """As `tinsic receive --json`. Returns CPU seconds, the messages found and the report."""
    source, reports = IqFileSource(path), []
    graph, meters = receive.wire(
        source, source.recording.metadata, Setup(waveform), [MessageSink("json")]
    )
    with open(os.devnull, "w") as nowhere, contextlib.redirect_stdout(nowhere):
        seconds = cpu_seconds(lambda: reports.append(graph.run(runner)))
    return seconds, meters.messages.messages, reports[0]


def heavy_and_noise(folder):
    heavy, noise = folder / "heavy.cs16", folder / "noise.cs16"
    heavy.write_bytes(REPEATS * (RECORDINGS / "heavy.sigmf-data").read_bytes())
    rng = np.random.default_rng(0)
    (1000 * complex_normal(rng, (3 * REPEATS * 30_000,))).view(np.float32).astype("<i2").tofile(
        noise
    )
    llrs = rng.standard_normal((200, 512))
    run_receive(heavy, NR)
    yields, shares = [], []
    for _ in range(ROUNDS):
        seconds, messages, report = run_receive(heavy, NR)
        shares.append(run_receive(noise, NR)[0] / seconds)
        if has_gnuradio():
            yields.append(messages / seconds * decode_with_gnuradio(NR.code, llrs)[1])
    print(
        f"receive on heavy, repeated {REPEATS} times: {seconds / messages * 1e6:.0f} us a message"
    )
    print(f"  {median(yields):.0f} messages in one GNU Radio decode" if yields else ABSENT)
    print(f"  a slot of noise costs {median(shares):.3f} of a slot of heavy")
    print(format_table(*report.table()))


def frame_seconds(folder, point, frames):
    """The CPU time that `receive` spends on one frame at this point."""
    waveform, path = Waveform.load(point.waveform), folder / "point.sigmf-meta"
    with RecordingWriter(path, Metadata(), channels=point.antennas, force=True) as writer:
        for frame in range(frames):
            writer.write(
                frame_of(waveform, point.users, point.ebn0_db, point.antennas, frame)[1].on_air()
            )
    return min(run_receive(path, waveform, "inline")[0] for _ in range(2)) / frames


def symbol_rates(folder):
    print("Symbols a second that one core receives with paper")
    for users in (100, 300, 600):
        seconds = frame_seconds(folder, Point("paper", users, PAPERS_EBN0[users]), 100)
        print(f"  {users} users: {PAPER.frame_symbols / seconds / 1e6:.1f} million")


def costs_against_paper(folder):
    print("CPU a frame over that of paper with one antenna")
    light = [Point("packed", 100, 16.0), Point("crowd", 100, 18.0), Point("crowd", 600, 18.0)]
    for point in POINTS + light:
        if point.waveform != "paper" or point.antennas > 1:
            base = Point("paper", point.users, PAPERS_EBN0.get(point.users, point.ebn0_db))
            frames = max(6, 4000 // point.users)
            ratio = frame_seconds(folder, point, frames) / frame_seconds(folder, base, 2 * frames)
            print(f"  {point!s:42}{ratio:5.1f}")


def main():
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        for benchmark in (heavy_and_noise, symbol_rates, costs_against_paper):
            benchmark(Path(folder))


if __name__ == "__main__":
    main()
