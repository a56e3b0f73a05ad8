"""Running other programs beside a test."""

import subprocess
import threading
import time
from contextlib import contextmanager

SYSTEM_PYTHON = "/usr/bin/python3"
PATIENCE_SECONDS = 300


@contextmanager
def running(*words, **options):
    with subprocess.Popen(list(map(str, words)), text=True, **options) as program:
        (timer := threading.Timer(PATIENCE_SECONDS, program.kill)).start()  # ends a wait for output
        try:
            yield program
        finally:
            timer.cancel()
            program.kill()


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)
