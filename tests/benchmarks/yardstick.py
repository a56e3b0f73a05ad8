"""GNU Radio's list decoder, against which our speed is given."""

import tempfile
import time
from functools import cache
from pathlib import Path

import numpy as np

from tests.commands import run_program

SYSTEM_PYTHON = "/usr/bin/python3"
ABSENT = "GNU Radio is not installed for the system's Python, so the ratios to it are skipped"


@cache
def has_gnuradio():
    present = Path(SYSTEM_PYTHON).exists()
    return present and run_program(SYSTEM_PYTHON, "-c", "import gnuradio.fec").code == 0


def decode_with_gnuradio(code, llrs, list_size=64):
    """The information bits that GNU Radio decodes, and its CPU seconds per codeword."""
    stages = code.length.bit_length() - 1
    reversal = [int(f"{position:0{stages}b}"[::-1], 2) for position in range(code.length)]
    frozen = sorted(set(range(code.length)) - set(code.info_positions))
    script = Path(__file__).with_name("gnuradio_decoder.py")
    with tempfile.TemporaryDirectory() as folder:
        files = Path(folder, "llrs"), Path(folder, "bits")
        (-llrs[:, reversal]).astype(np.float32).tofile(files[0])  # there, positive means 1
        done = run_program(SYSTEM_PYTHON, script, *files, list_size, code.length, *frozen)
        return np.fromfile(files[1], np.uint8).reshape(len(llrs), -1), float(done.out.split()[-1])


def cpu_seconds(function, *arguments):
    started = time.process_time()
    function(*arguments)
    return time.process_time() - started
