"""Checks that a run leaves nothing behind."""

import threading
import time
from contextlib import contextmanager, suppress

import psutil


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.01)


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@contextmanager
def nothing_left():
    me = psutil.Process()
    threads, children = set(threading.enumerate()), set(me.children(recursive=True))
    yield
    wait_until(lambda: set(threading.enumerate()) <= threads, 10)
    assert set(me.children(recursive=True)) <= children
