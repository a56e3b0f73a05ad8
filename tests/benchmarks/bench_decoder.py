"""The list decoder on each vector path, beside GNU Radio's and the plain reference."""

import sys
from statistics import median

import numpy as np

from tests.air import NR, PAPER, awgn_llrs, random_payloads
from tests.benchmarks.yardstick import ABSENT, cpu_seconds, decode_with_gnuradio, has_gnuradio
from tests.commands import ROOT, run_program
from tests.vector_paths import runnable_targets
from tinsic_dsp.polar import ListDecoder
from tinsic_dsp.polar.lanes.target import vector_path
from tinsic_dsp.polar.reference import ReferenceDecoder
from tinsic_dsp.scoring import Score

ROUNDS, CODEWORDS, FER_FRAMES = 5, 200, 200_000
AFF3CT = {0.5: 0.174, 1.0: 0.047, 1.5: 0.0075}
# Pure noise, so that no early exit helps.
NOISE = np.random.default_rng(0).standard_normal((CODEWORDS, 512), np.float32)


def time_ours():
    decoder = ListDecoder(NR.code, 64)
    decoder.decode(NOISE)
    return cpu_seconds(decoder.decode, np.tile(NOISE, (25, 1))) / (25 * CODEWORDS)


def time_path(environment):
    module = "tests.benchmarks.bench_decoder"
    return float(run_program(sys.executable, "-m", module, "child", cwd=ROOT, env=environment).out)


def compare_speeds():
    timers = {f"this CPU ({vector_path()})": time_ours}
    timers |= {path: lambda e=env: time_path(e) for path, env in runnable_targets().items()}
    timers["reference"] = lambda: cpu_seconds(ReferenceDecoder(NR.code).decode, NOISE[:20]) / 20
    if has_gnuradio():
        timers["GNU Radio"] = lambda: decode_with_gnuradio(NR.code, NOISE)[1]
    rounds = [{name: timer() for name, timer in timers.items()} for _ in range(ROUNDS)]
    print(f"N = 512, 121 bits, list 64, on noise; medians of {ROUNDS} interleaved rounds")
    for name in timers:
        line = f"  {name:18}{median(times[name] for times in rounds) * 1e6:9.1f} us"
        if has_gnuradio():
            line += (
                f"{median(times['GNU Radio'] / times[name] for times in rounds):9.2f} x GNU Radio"
            )
        print(line)
    print(f"  {check_gnuradio() if has_gnuradio() else ABSENT}")


def check_gnuradio():
    """A yardstick that decoded another code would be worthless."""
    rng = np.random.default_rng(1)
    payloads = random_payloads(rng, 50)
    bits, _ = decode_with_gnuradio(NR.code, awgn_llrs(rng, NR.code, payloads, 4.0))
    return f"GNU Radio decodes {(bits[:, :100] == payloads).all(axis=1).sum()} of 50 at 4 dB"


def frame_error_rate(code, ebn0_db):
    rng, decoder, wrong = np.random.default_rng(2), ListDecoder(code, 64), 0
    for _ in range(FER_FRAMES // 10_000):
        payloads = random_payloads(rng, 10_000)
        result = decoder.decode(awgn_llrs(rng, code, payloads, ebn0_db))
        wrong += int((~result.ok | (result.payloads != payloads).any(axis=1)).sum())
    low, high = Score(FER_FRAMES, FER_FRAMES, wrong, 0, FER_FRAMES, wrong, wrong).pupe_interval()
    return f"{wrong / FER_FRAMES:.4f} ({low:.4f} to {high:.4f})"


def main():
    compare_speeds()
    print(f"Frame error rate over {FER_FRAMES:,} frames, with 95% intervals")
    for ebn0_db, theirs in AFF3CT.items():
        nr, paper = (frame_error_rate(waveform.code, ebn0_db) for waveform in (NR, PAPER))
        print(f"  {ebn0_db} dB  NR order {nr}  AFF3CT {theirs:<7} paper {paper}")


if __name__ == "__main__":
    print(time_ours()) if sys.argv[1:] == ["child"] else main()
