"""How well each runner uses the cores, and what the runtime itself costs. Needs a quiet machine."""

import contextlib
import os
import statistics
import tempfile
from pathlib import Path

from threadpoolctl import threadpool_limits

from blocks import IqFileSource
from blocks.iq.message_sink import MessageSink
from blocks.runtime.core.replicas import usable_cores
from flowgraphs import receive, simulate
from flowgraphs.roles import Setup
from flowgraphs.scenario import Scenario
from tests.commands import ROOT
from tinsic_dsp import Waveform

RECORDINGS = ROOT / "tests" / "data" / "recordings"
REPEATS = 60  # of the three frames of `heavy`
ROUNDS = 5


def receiver(path):
    """The flowgraph of `tinsic receive --json`."""
    source = IqFileSource(path)
    setup = Setup(Waveform.load(RECORDINGS / "nr.toml"))
    return receive.wire(source, source.recording.metadata, setup, [MessageSink("json")])[0]


def simulation():
    scenario = Scenario(users=300, ebn0_db=10.2, frames=200)
    return simulate.wire(Setup(Waveform.load("paper")), scenario)[0]


def run_quietly(graph, runner):
    with open(os.devnull, "w") as nowhere, contextlib.redirect_stdout(nowhere):
        return graph.run(runner)


def compare(title, make_graph):
    """Runners take turns, so that a slow spell of the machine falls on both."""
    run_quietly(make_graph(), "inline")  # compiles, or loads the kernels
    rounds = [
        [run_quietly(make_graph(), runner) for runner in ("inline", "threads")]
        for _ in range(ROUNDS)
    ]
    gains = [inline.seconds / threads.seconds for inline, threads in rounds]
    shares = [
        statistics.median(r.runtime_share for r in runs) for runs in zip(*rounds, strict=True)
    ]
    apart = run_quietly(make_graph(), "processes")
    print(f"{title}, median of {ROUNDS} rounds on {usable_cores()} cores")
    print(
        f"  threads:   {statistics.median(gains):.2f} times inline "
        f"({min(gains):.2f} to {max(gains):.2f}; target 1.6 on two cores)"
    )
    print(f"  runtime's CPU: threads {shares[1]:.1%}, inline {shares[0]:.1%} (target under 10%)")
    print(
        f"  processes: {rounds[-1][0].seconds / apart.seconds:.2f} times inline with start-up, "
        f"runtime's share {apart.runtime_share:.0%} (one run; no target)"
    )


def main():
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        path = Path(folder) / "heavy.cs16"
        path.write_bytes(REPEATS * (RECORDINGS / "heavy.sigmf-data").read_bytes())
        compare(f"receive, heavy repeated {REPEATS} times", lambda: receiver(path))
        compare("simulate, 300 users at 10.2 dB", simulation)


if __name__ == "__main__":
    main()
