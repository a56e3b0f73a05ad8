"""The front end on the reference recordings: messages, and CPU time against the receiver's."""

import time
from statistics import median

from flowgraphs.chains.front_end import FrontEndOptions, front_end
from flowgraphs.roles import Setup
from tests.recorder import REFERENCES, decode, rates, read_reference, through

ROUNDS = 15


def cpu_time(work):
    began = time.thread_time()
    work()
    return time.thread_time() - began


def measure(name):
    waveform, pieces, oversampling, sent = read_reference(name)
    blocks = front_end(Setup(waveform), rates(oversampling), FrontEndOptions())
    symbols = list(through(blocks, pieces))
    found = decode(symbols, waveform)
    ratio = median(
        cpu_time(lambda: list(through(blocks, pieces)))
        / cpu_time(lambda: decode(symbols, waveform))
        for _ in range(ROUNDS)
    )
    print(
        f"{name:9} {len(found & sent)} of {len(sent)} messages, "
        f"{len(found - sent)} false; "
        f"front end CPU {ratio:.2f} times the receiver's"
    )


def main():
    for name in REFERENCES:
        measure(name)


if __name__ == "__main__":
    main()
