"""The LDPC baselines: error rates, and CPU time against `paper` at the same load."""

import time

import numpy as np
from threadpoolctl import threadpool_limits

from tests.air import awgn_llrs, random_payloads
from tests.benchmarks.yardstick import cpu_seconds
from tests.operating_points import Point
from tinsic_dsp import Waveform
from tinsic_dsp.ldpc import SumProductDecoder

SEED = 7001  # tuning never saw it
RECEIVERS = {
    "bp": {},
    "bp, one hypothesis": {"settings": ["estimator.hypotheses=1"]},
    "joint": {"choices": ["decoder=joint"]},
}
# Users, Eb/N0, frames and receivers
POINTS = [
    (100, 11.0, 400, RECEIVERS),
    (100, 17.0, 100, RECEIVERS),
    (400, 14.0, 60, ["bp", "bp, one hypothesis"]),
]


def code_alone(count=20_000):
    code, rng = Waveform.load("ldpc").code, np.random.default_rng(SEED)
    decoder = SumProductDecoder(code)
    print(f"The code on the Gaussian channel, {count:,} codewords per point")
    for ebn0_db in (0.0, 1.0, 2.0, 3.0):
        payloads = random_payloads(rng, count)
        llrs = awgn_llrs(rng, code, payloads, ebn0_db)
        result = decoder.decode(llrs)
        wrong = (result.payloads != payloads).any(axis=1)
        print(
            f"  {ebn0_db} dB: {(wrong | ~result.ok).sum()} errors, "
            f"{(wrong & result.ok).sum()} undetected, {result.iterations.mean():.1f} iterations, "
            f"{cpu_seconds(decoder.decode, llrs[:2000]) / 2000 * 1e6:.1f} µs per codeword"
        )


def timed_score(point, frames, **receiver):
    point.score(1, 0, **receiver)  # loads the kernels
    started = time.process_time()
    score = point.score(frames, SEED, **receiver)
    return score, (time.process_time() - started) / frames


def receivers():
    print("The receivers, with 95% intervals")
    for users, ebn0_db, frames, names in POINTS:
        _, yardstick = timed_score(Point("paper", users, ebn0_db), frames)
        for name in names:
            score, seconds = timed_score(Point("ldpc", users, ebn0_db), frames, **RECEIVERS[name])
            low, high = score.pupe_interval()
            print(
                f"  {users} users, {ebn0_db} dB, {name:19} PUPE {score.pupe:.4f} ({low:.4f} to "
                f"{high:.4f}), {score.false_alarms} false in {score.sent:,}, "
                f"{seconds * 1e3:.0f} ms per frame, {seconds / yardstick:.1f} times paper",
                flush=True,
            )


def main():
    with threadpool_limits(1):
        code_alone()
        receivers()


if __name__ == "__main__":
    main()
