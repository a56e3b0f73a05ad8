"""Ends the program even when a user's compiled loop never lets Python handle a signal.

Python notes each signal on a pipe as it arrives. A kernel, which needs no GIL, reads that pipe.
"""

import ctypes
import os
import signal
import threading
import time
from typing import Any

import numpy as np

from blocks.runtime.core.signals import TERMINATIONS
from flowgraphs.cli.exits import INTERRUPTED
from tinsic_dsp.arrays import Bits, Indices
from tinsic_dsp.compiling import kernel

_STEP_MICROSECONDS = 100_000
_ECHO_STEPS = 3  # signals this close together count as one
_PATIENCE_STEPS = 40  # for the program to end by itself, or for Python to show a sign of life


def start_watchdog() -> None:
    """Call it once, in the main thread. Windows has Ctrl-Break for such a case."""
    if os.name != "posix":
        return
    reading, writing = os.pipe()
    for end in (reading, writing):
        os.set_blocking(end, False)
    signal.set_wakeup_fd(writing, warn_on_full_buffer=False)
    weights = np.zeros(256, np.int64)  # by signal: 1 for Ctrl-C, and 2 for one that comes only once
    weights[signal.SIGINT], weights[TERMINATIONS] = 1, 2
    libc, number = ctypes.CDLL(None), ctypes.c_int
    calls = (
        ctypes.CFUNCTYPE(ctypes.c_ssize_t, number, ctypes.c_void_p, ctypes.c_size_t)(
            ("read", libc)
        ),
        ctypes.CFUNCTYPE(number, ctypes.c_uint)(("usleep", libc)),
        ctypes.CFUNCTYPE(None, number)(("_exit", libc)),
    )
    beats, byte = np.zeros(1, np.int64), np.zeros(1, np.uint8)
    _watch(-1, weights, beats, byte, *calls)  # compiles it while the GIL is still to be had
    for task, values in ((_watch, (reading, weights, beats, byte, *calls)), (_beat, (beats,))):
        threading.Thread(target=task, args=values, name="watchdog", daemon=True).start()


def _beat(beats: Indices) -> None:
    while True:
        beats[0] += 1
        time.sleep(0.5)


@kernel
def _watch(
    pipe: int, weights: Indices, beats: Indices, byte: Bits, read: Any, sleep: Any, leave: Any
) -> None:
    """Leave some seconds after a second signal, or after a SIGTERM if Python is then frozen."""
    signals, terminated, last_beat = 0, False, 0
    since_signal, since_second, since_beat = _ECHO_STEPS, 0, 0
    while pipe >= 0:
        sleep(_STEP_MICROSECONDS)
        since_signal += 1
        while read(pipe, byte.ctypes, 1) == 1:
            terminated |= weights[byte[0]] == 2
            if weights[byte[0]] and since_signal >= _ECHO_STEPS:
                signals, since_signal = signals + 1, 0
        since_second += signals >= 2
        since_beat = since_beat + 1 if terminated and beats[0] == last_beat else 0
        last_beat = beats[0]
        if since_second >= _PATIENCE_STEPS or since_beat >= _PATIENCE_STEPS:
            leave(INTERRUPTED)
