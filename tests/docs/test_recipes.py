"""The recipes of the GNU Radio page, run as they stand, on messages that try to break out."""

import json
import os
import re
import shlex
import shutil
import sqlite3
from contextlib import closing
from subprocess import PIPE

import pytest

from flowgraphs.cli.main import main
from tests.commands import ROOT, TINSIC, run_program
from tests.flowgraphs.companion.programs import running, wait_until
from tests.ports import free_address

pytestmark = pytest.mark.slow

PAGE = (ROOT / "docs" / "gnuradio.md").read_text(encoding="utf-8")
LISTEN, PUBLISH, STORE, QUERY = re.findall(r"```bash\n(.*?)```", PAGE, re.DOTALL)
TEXTS = [
    "t=21.5",
    "'),('x');--",
    "\\');--",
    "\n.shell id\n",
    "$(id)`id`",
    "&\\1\0\x1b[2J",
    '"},é#+',
]
# Like a radio, it stays on after the last message: until the test takes its file away.
RTL_SDR = """
test "$*" = "-f 868.3M -s 250k -" || exit 1
cat air.cu8
while test -e air.cu8; do sleep 0.1; done
"""


def need(*programs):
    paths = [shutil.which(x, path=os.environ["PATH"] + ":/usr/sbin") for x in ("bash", *programs)]
    if not all(paths):
        pytest.skip(f"needs bash and {programs}")
    return paths[1:]


@pytest.fixture(scope="module")
def air(tmp_path_factory):
    folder = tmp_path_factory.mktemp("air")
    bursts = [str(folder / f"{number}.cf32") for number in range(len(TEXTS))]
    for burst, text in zip(bursts, TEXTS, strict=True):
        assert main(["burst", burst, "--bytes", text.encode().hex()]) == 0
    # A silent last burst makes a second of noise, which pushes the others through the receiver.
    times = ",".join(str(0.01 * (1 + number)) for number in range(len(TEXTS))) + ",1"
    gains = "0," * len(TEXTS) + "-100"
    mixing = [*bursts, bursts[0], "--at", times, "--gain", gains, "--noise", "-20"]
    assert main(["mix", str(folder / "air.cu8"), *mixing]) == 0
    return folder / "air.cu8"


@pytest.fixture
def shell(air, tmp_path, monkeypatch):
    """Gives the command that runs a recipe, in a folder that has a stand-in for rtl_sdr."""
    shutil.copy(air, tmp_path)
    for name, script in {"rtl_sdr": RTL_SDR, "tinsic": f'exec {shlex.join(TINSIC)} "$@"'}.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))  # no settings of the user's
    yield lambda recipe: ("bash", "-e", "-o", "pipefail", "-c", LISTEN + recipe)
    (tmp_path / "air.cu8").unlink(missing_ok=True)


def assert_all_came(lines):
    assert sorted(json.loads(line)["text"] for line in lines) == sorted(TEXTS)


def switch_off(pipeline):
    os.remove("air.cu8")
    assert pipeline.wait(300) == 0


def test_rtl_sdr(shell):
    need()
    with running(*shell("listen"), stdout=PIPE) as pipeline:
        assert_all_came(pipeline.stdout.readline() for _ in TEXTS)
        switch_off(pipeline)


def test_mqtt(shell, tmp_path):
    broker, *_ = need("mosquitto", "mosquitto_pub", "mosquitto_sub")
    port = free_address().rpartition(":")[2]
    (tmp_path / "broker.conf").write_text(f"listener {port} 127.0.0.1\nallow_anonymous true\n")
    assert PUBLISH.count("-h 127.0.0.1 -p 1883") == 1
    # The broker keeps a lasting session's messages, so none is missed between two of these.
    subscribe = [
        "mosquitto_sub",
        "-h",
        "127.0.0.1",
        "-p",
        port,
        "-t",
        "#",
        "-q",
        1,
        "-c",
        "-i",
        "t",
    ]
    with running(broker, "-c", "broker.conf"):
        wait_until(lambda: run_program(*subscribe, "-E").code == 0)
        with running(*shell(PUBLISH.replace("1883", port))) as pipeline:
            heard = run_program(*subscribe, "-v", "-C", len(TEXTS), "-W", 300).out.splitlines()
            switch_off(pipeline)
    assert_all_came(line.removeprefix("tinsic/messages ") for line in heard)


def test_sqlite(shell):
    need("sqlite3")
    with running(*shell(STORE), stdout=PIPE) as pipeline:
        wait_until(lambda: len(run_program(*shell(QUERY)).out.splitlines()) >= len(TEXTS))
        switch_off(pipeline)
        assert pipeline.stdout.read() == "wal\n"
    with closing(sqlite3.connect("air.db")) as database:
        assert_all_came(line for (line,) in database.execute("SELECT json FROM messages"))
    shown = [row.split("|", 2)[2] for row in run_program(*shell(QUERY)).out.splitlines()]
    assert all(map(str.isprintable, shown))
    assert sorted(map(json.loads, shown)) == sorted(TEXTS)
