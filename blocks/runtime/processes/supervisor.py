"""The process that starts the workers of a run, and sees that none outlives it.

It loads this project's code once, and forks each worker from that. It runs none of the user's
code, so it can always kill a worker, even after the main process has died.
"""

import atexit
import contextlib
import gc
import importlib
import os
import pickle
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple, NoReturn

from blocks.runtime.core.control import TICK_SECONDS
from blocks.runtime.core.signals import TERMINATIONS
from blocks.runtime.processes.channel import Channel
from blocks.runtime.processes.orders import Orders
from blocks.runtime.processes.tuning import tune_for_throughput
from blocks.runtime.processes.worker_main import serve

EXIT_GRACE_SECONDS = 1.0

_BOOT = (
    "import sys; sys.path.insert(0, sys.argv[1]); "
    "from blocks.runtime.processes.supervisor import main; main()"
)

_left_behind: list[object] = []


def _modules_in_use() -> list[str]:
    if sys.platform != "linux":  # elsewhere it is not safe to fork with so many libraries loaded
        return []
    return [name for name in sys.modules.copy() if name.startswith(("blocks.", "tinsic_dsp."))]


@dataclass(frozen=True)
class Roster:
    """The workers to start, and the surroundings that they expect."""

    lifeline: int  # a descriptor, whose other end the main process holds
    folder: str  # of the sockets
    workers: list[tuple[Orders, int, int]]  # each with its replica's number and its descriptor
    search_path: list[str] = field(default_factory=lambda: list(sys.path))
    argv: list[str] = field(default_factory=lambda: list(sys.argv))
    modules: list[str] = field(default_factory=_modules_in_use)

    @property
    def descriptors(self) -> list[int]:
        return [self.lifeline, *(descriptor for _, _, descriptor in self.workers)]


class Supervisor(NamedTuple):
    """The process as the main one sees it. It leads a session, which keeps Ctrl-C from it."""

    pid: int
    reap: Callable[[], object]
    needs_roster: bool


def start_supervisor(roster: Roster, is_built_in: bool) -> Supervisor:
    """Start a fresh interpreter. For built-in blocks, save that second if it is safe to fork."""
    if is_built_in and _has_one_thread():
        if not (pid := os.fork()):
            try:
                _leave_the_program(roster.descriptors)
                _run(roster, Channel(roster.lifeline))
            finally:
                os._exit(1)
        return Supervisor(pid, partial(os.waitpid, pid, 0), needs_roster=False)
    root = str(Path(__file__).parents[3])
    command = [sys.executable, "-P", "-c", _BOOT, root, str(roster.lifeline), roster.folder]
    process = subprocess.Popen(command, pass_fds=roster.descriptors, start_new_session=True)
    return Supervisor(process.pid, process.wait, needs_roster=True)


def main() -> NoReturn:
    """The program of the fresh interpreter."""
    descriptor, folder = int(sys.argv[2]), sys.argv[3]
    lifeline = Channel(descriptor)
    try:
        roster = pickle.loads(lifeline.connection.recv_bytes())  # noqa: S301 (a private pipe)
    except (EOFError, OSError):
        roster = Roster(descriptor, folder, [])
    sys.path[:], sys.argv[:] = roster.search_path, roster.argv
    _run(roster, lifeline)


def _has_one_thread() -> bool:
    """Then no lock can be held across a fork. Only Linux also counts the threads of libraries."""
    tasks = "/proc/self/task"
    return sys.platform == "linux" and os.path.isdir(tasks) and len(os.listdir(tasks)) == 1


def _leave_the_program(kept: list[int]) -> None:
    """After a fork, let go of the main program's session, files, output and duties at exit."""
    gc.freeze()  # nothing of it is ever finalised
    os.setsid()
    signal.set_wakeup_fd(-1)
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    atexit._clear()
    _left_behind.extend((sys.stdout, sys.stderr))  # freeing them would write their buffers again
    with contextlib.suppress(OSError):
        sys.stdout = sys.stderr = open(2, "w", buffering=1, closefd=False)  # noqa: SIM115
    highest = max(map(int, os.listdir("/proc/self/fd")))
    for low, high in pairwise(sorted({2, *kept, highest + 1})):
        os.closerange(low + 1, high)


def _run(roster: Roster, lifeline: Channel) -> NoReturn:
    for number in (signal.SIGINT, *TERMINATIONS):  # the main process decides what they mean
        signal.signal(number, lambda *_: None)
    _prepare(roster.modules)
    channels = [Channel(descriptor) for _, _, descriptor in roster.workers]
    children: dict[int, int] = {}
    for index, (orders, replica, _) in enumerate(roster.workers):
        try:
            pid = os.fork()
        except OSError:
            channels[index].hang_up()
            continue
        if not pid:
            for other in (lifeline, *channels[:index], *channels[index + 1 :]):
                other.connection.close()
            serve(orders, replica, channels[index])
        children[pid] = index
    _supervise(children, channels, lifeline)
    shutil.rmtree(roster.folder, ignore_errors=True)
    lifeline.send("done")
    os._exit(0)


def _prepare(modules: list[str]) -> None:
    """Do once what each worker would do. A failure will show in the worker that it concerns."""
    gc.disable()
    with contextlib.suppress(Exception):
        for module in modules:
            importlib.import_module(module)
        if compiling := sys.modules.get("tinsic_dsp.compiling"):
            compiling.warm_up()
    gc.freeze()  # or else each worker's collector would touch, and so copy, all this memory
    gc.enable()
    tune_for_throughput()


def _supervise(children: dict[int, int], channels: list[Channel], lifeline: Channel) -> None:
    """Report each death. Once the lifeline ends, give the blocks a moment to stop."""
    while lifeline.receive(TICK_SECONDS) != ["gone"]:
        for index, code in _reap(children):
            lifeline.send("ended", index, code)
            channels[index].hang_up()
    for channel in channels:
        channel.hang_up(also_reading=True)  # the worker, whose end this is, hears of it too
    deadline = time.monotonic() + EXIT_GRACE_SECONDS
    while children and time.monotonic() < deadline:
        time.sleep(TICK_SECONDS / 10)
        _reap(children)
    for pid in children:
        os.kill(pid, signal.SIGKILL)
        os.waitpid(pid, 0)


def _reap(children: dict[int, int]) -> list[tuple[int, int]]:
    statuses = [os.waitpid(pid, os.WNOHANG) for pid in children]
    return [(children.pop(pid), os.waitstatus_to_exitcode(s)) for pid, s in statuses if pid]
