"""A simulation whose decoder runs on another host.

    tinsic keygen keys                                          # then copy the folder across
    python two_hosts.py decoder tcp://0.0.0.0:5600 keys         # on the host named far
    python two_hosts.py graph tcp://far:5600 keys               # on this one, before or after

With no arguments, it plays both hosts over the loopback interface.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from blocks import (
    EmCsiEstimator,
    Flowgraph,
    PolarSclDecoder,
    PupeScorer,
    RayleighMac,
    SicCanceller,
    SlotScheduler,
    UserSource,
    generate_keys,
    serve,
)
from tinsic_dsp import Waveform

waveform = Waveform.load("paper")
decoder = PolarSclDecoder(waveform, list_size=32)


def serve_decoder(address, keys):
    serve(decoder, address, keys=keys, on_listening=lambda bound: print(bound, flush=True))


def run_graph(address, keys):
    graph = Flowgraph(seed=1)
    slots = graph.chain(
        UserSource(waveform, users=100, frames=5), SlotScheduler(waveform), RayleighMac(ebn0_db=12)
    )
    decoded = graph.loop(slots, EmCsiEstimator(), decoder, SicCanceller(waveform))
    graph.chain(decoded, scorer := PupeScorer())
    graph.place(decoder, address, keys=keys)
    graph.run()
    print(f"missed {scorer.score.missed} of {scorer.score.sent}, decoding at {address}")


def play_both_hosts():
    with tempfile.TemporaryDirectory() as keys:
        generate_keys(Path(keys))
        command = [sys.executable, __file__, "decoder", "tcp://127.0.0.1:*", keys]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as far_host:
            try:
                run_graph(far_host.stdout.readline().strip(), keys)
            except BaseException:
                far_host.terminate()
                raise


if __name__ == "__main__":
    match sys.argv[1:]:
        case []:
            play_both_hosts()
        case ["decoder", address, keys]:
            serve_decoder(address, keys)
        case ["graph", address, keys]:
            run_graph(address, keys)
        case _:
            sys.exit(__doc__)
