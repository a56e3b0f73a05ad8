"""The front end over thousands of frames that drift: memory, and whether it keeps its lock.

The longer recording takes 2 GB of temporary disk space.
"""

import re
import subprocess
import tempfile
from pathlib import Path

from tests.benchmarks.bench_streaming import cost_of
from tests.commands import TINSIC

TRAFFIC = ("--users", "100", "--ebn0", "9.75", "--sample-rate", "250k", "--delay", "123456.7")
# Over the 1,000 seconds of the longer recording, both offsets sweep their whole range.
CARRIER = ("--carrier-offset", "-5000", "--carrier-drift", "10")
CLOCK = ("--clock-offset", "100", "--clock-drift", "-0.2")
FRAMES = (334, 3340)


def measure(folder, frames):
    path = Path(folder) / "drifting"
    transmit = [*TINSIC, "transmit", path, "--force", "--frames", str(frames)]
    subprocess.run([*transmit, *TRAFFIC, *CARRIER, *CLOCK], check=True, capture_output=True)
    receive = [*TINSIC, "receive", path, "--json"]
    megabytes = cost_of(*receive).megabytes
    scored = [*receive, "--truth", f"{path}.truth.jsonl"]
    summary = subprocess.run(scored, check=True, capture_output=True, text=True).stderr
    size = path.with_suffix(".sigmf-data").stat().st_size / 1e6
    pupe = re.search(r"PUPE.*?\) +(.*)", summary)[1]
    print(
        f"{frames:,} frames, {size:,.0f} MB: PUPE {pupe}, "
        f"{summary.count('found the frame again')} jumps, peak memory {megabytes:.0f} MB"
    )
    return megabytes


def main():
    with tempfile.TemporaryDirectory() as folder:
        short, long = (measure(folder, frames) for frames in FRAMES)
    print(f"memory: {long / short:.3f} times")


if __name__ == "__main__":
    main()
