import ctypes
import queue
import signal
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import Future
from contextlib import contextmanager

import pytest
import zmq

from blocks.runtime import BlockError, Flowgraph
from blocks.runtime.basic import Collect
from blocks.runtime.core.loading import load_block
from blocks.runtime.remote import connection, protocol, request_handler, served_proxy
from blocks.runtime.remote.code_digests import code_digests
from blocks.runtime.remote.protocol import Request, encode
from blocks.runtime.remote.security import KEY_FILES, Endpoint, generate_keys
from blocks.runtime.remote.serving import serve
from blocks.runtime.serial.catalog import Catalog
from blocks.runtime.serial.wire import MAX_MESSAGE_BYTES, pack, unpack
from tests.blocks.runtime.leaks import wait_until
from tests.blocks.runtime.toys import AddNoise, Delay, Faulty, Genie, Job, Jobs, Waiting, looped
from tests.commands import ROOT
from tinsic_dsp.errors import InputError

ANY_PORT = "tcp://127.0.0.1:*"


def in_background(function, *values, **options):
    """A future, on a daemon thread so that a failed test cannot hold up the others."""
    future = Future()

    def call():
        try:
            future.set_result(function(*values, **options))
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=call, daemon=True).start()
    return future


def served(block, **options):
    addresses = queue.Queue()
    future = in_background(serve, block, ANY_PORT, on_listening=addresses.put, **options)
    return addresses.get(timeout=60), future


def totals(block, address=None, runner="inline", **options):
    graph, sink = looped(Jobs(), block, seed=5)
    if address:
        graph.place(block, address, **options)
    graph.run(runner, workers=1)
    return [done.total for done in sink.values]


@contextmanager
def raw_socket(kind):
    with zmq.Context() as context, context.socket(kind) as raw:
        raw.linger, raw.rcvtimeo = 0, 60_000
        yield raw


@pytest.mark.parametrize("kind", [AddNoise, Genie])
def test_a_served_block_gives_the_same_results(runner, kind):
    address, server = served(kind())
    assert totals(kind(), address, runner) == totals(kind())
    assert server.result(60) is None


def test_the_flowgraph_may_start_first(tmp_path_factory):
    address = f"ipc://{tmp_path_factory.mktemp('s')}/b"
    run = in_background(totals, AddNoise(), address, "threads")
    time.sleep(0.2)
    serve(AddNoise(), address)
    assert run.result(60) == totals(AddNoise())


def test_a_block_that_never_comes_is_given_up(monkeypatch, tmp_path_factory):
    monkeypatch.setattr(served_proxy, "PATIENCE_SECONDS", 0.1)
    with pytest.raises(BlockError, match=r"Delay at ipc://.* failed: no answer"):
        totals(Delay(), f"ipc://{tmp_path_factory.mktemp('s')}/b")


def test_a_remote_exception_ends_both_programs_with_its_traceback():
    address, server = served(Faulty())
    with pytest.raises(BlockError, match=r"(?s)block Faulty failed.*job.frame / 0"):
        totals(Faulty(), address)
    assert "ZeroDivisionError" in str(server.exception(60))


@pytest.mark.parametrize(
    ("block", "message"),
    [(Genie(), "serves Genie .* but the flowgraph needs AddNoise"), (AddNoise(2), "another scale")],
)
def test_the_wrong_block_or_setting_is_refused(block, message):
    address, server = served(block)
    with pytest.raises(InputError, match=message):
        totals(AddNoise(), address)
    assert "it refused the block's ports or settings" in str(server.exception(60))


@pytest.mark.parametrize(
    ("runner", "blow"),
    [
        *[(runner, signal.SIGKILL) for runner in ("inline", "threads", "processes")],
        pytest.param("threads", signal.SIGSTOP, marks=pytest.mark.slow),
    ],
)
def test_a_block_that_vanishes_or_falls_silent_is_named(runner, blow, scratch):
    program = (
        "from blocks.runtime.remote.serving import serve;"
        "from tests.blocks.runtime.toys import Delay;"
        f"serve(Delay(), {ANY_PORT!r}, on_listening=print)"
    )
    command = [sys.executable, "-uc", program]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as process:
        try:
            graph = Flowgraph()
            graph.chain(Waiting(), Delay(), sink := Collect())
            graph.place("Delay", process.stdout.readline().strip())
            run = in_background(graph.run, runner)
            wait_until(lambda: sink.values)
            process.send_signal(blow)
            with pytest.raises(BlockError, match=r"block Delay at tcp.*connection was lost"):
                run.result(60)
        finally:
            process.kill()


@pytest.mark.slow
def test_a_block_that_holds_the_gil_past_the_silence_limit_is_not_lost(monkeypatch):
    class Compiling(Delay):
        def start(self):
            ctypes.PyDLL(None).sleep(3)

    monkeypatch.setattr(protocol, "_HEARTBEAT_MS", 100)
    monkeypatch.setattr(protocol, "_SILENCE_MS", 1500)
    address, _ = served(Compiling())
    assert len(totals(Compiling(), address)) == 20


def test_a_server_refuses_bad_messages_and_still_serves(caplog):
    address, server = served(Delay(0))
    with raw_socket(zmq.DEALER) as stranger:
        stranger.connect(address)
        for parts, reason in [
            ([b"GET / HTTP/1.1"], "not a tinsic message"),
            ([b"TNSC\x09\0" + bytes(4)], "wire version 9"),
            ([b"a", b"b"], "2 parts"),
            ([pack({"step": "__init__"})], "Invalid enum value"),
            ([encode(Request("work", Job(0)))], 'begins with "start"'),
        ]:
            stranger.send_multipart(parts)
            assert reason in unpack(stranger.recv(), Catalog(()))["value"]["text"]
            assert reason in caplog.text
        stranger.send(bytes(MAX_MESSAGE_BYTES + 2048), copy=False)
        wait_until(lambda: "over the 256 MiB limit" in caplog.text)
    assert len(totals(Delay(0), address)) == 20
    assert server.result(60) is None


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        (b"junk", "not a tinsic message"),
        (b"TNSC\x09\0" + bytes(4), "wire version 9"),
        (pack({"kind": "value", "value": 3}), "malformed"),
        (bytes(MAX_MESSAGE_BYTES + 2048), "over the 256 MiB limit"),
    ],
    ids=["junk", "version", "shape", "size"],
)
def test_a_flowgraph_refuses_a_bad_reply(reply, message):
    with raw_socket(zmq.ROUTER) as impostor:
        impostor.bind(ANY_PORT)
        run = in_background(totals, Delay(), impostor.last_endpoint.decode(), "threads")
        impostor.send_multipart([impostor.recv_multipart()[0], reply], copy=False)
        with pytest.raises(BlockError, match=f"block Delay.*{message}"):
            run.result(60)


def test_only_the_holder_of_the_keys_is_served(tmp_path):
    ours, theirs, half = tmp_path / "ours", tmp_path / "theirs", tmp_path / "half"
    for folder in (ours, theirs, half):
        generate_keys(folder)
    (half / "block.key").write_text((ours / "block.key").read_text())
    assert {(ours / name).stat().st_mode & 0o777 for name in KEY_FILES} == {0o600}
    address, server = served(AddNoise(), keys=ours)
    for keys in (None, theirs, half):
        with pytest.raises(BlockError, match="the handshake failed"):
            totals(AddNoise(), address, keys=keys)
    assert totals(AddNoise(), address, keys=ours) == totals(AddNoise())
    assert server.result(60) is None


def test_a_full_disk_leaves_the_old_keys(tmp_path, monkeypatch):
    def refuse(path, *_, **__):
        if path.name == "graph.key":
            raise OSError("no space left")

    generate_keys(folder := tmp_path / "keys")
    before = {file.name: file.read_bytes() for file in folder.iterdir()}
    monkeypatch.setattr("pathlib.Path.write_text", refuse)
    with pytest.raises(OSError, match="no space"):
        generate_keys(folder)
    assert {file.name: file.read_bytes() for file in folder.iterdir()} == before


def test_a_missing_or_damaged_key_is_named(tmp_path):
    with pytest.raises(InputError, match=r"graph\.key is missing"):
        serve(Delay(), ANY_PORT, keys=tmp_path)
    (tmp_path / "block.key").write_text("hello")
    with pytest.raises(InputError, match="holds no public key"):
        totals(Delay(), f"ipc://{tmp_path}/b", keys=tmp_path)


# An Endpoint only judges its address: nothing here opens a socket.
@pytest.mark.parametrize("host", ["*", "0.0.0.0", "192.0.2.1", "[::]", "127.0.0.1.invalid"])
def test_an_open_address_needs_keys_or_an_opt_out(host, tmp_path):
    with pytest.raises(InputError, match="generate_keys"):
        Endpoint(f"tcp://{host}:5600")
    assert Endpoint(f"tcp://{host}:5600", insecure=True).insecure
    assert Endpoint(f"tcp://{host}:5600", keys=tmp_path).keys


@pytest.mark.parametrize("address", ["localhost:1", "tcp://localhost", "tcp://localhost:70000"])
def test_a_malformed_address_is_refused(address):
    with pytest.raises(InputError, match="write tcp://HOST:PORT"):
        Endpoint(address)


SCALING = """
from tests.blocks.runtime.toys import Job
UNUSED = {}
def scale(job: Job) -> Job:
    return Job(job.frame, job.passes_left, {})
"""


def test_a_served_block_with_other_code_is_refused_or_named(tmp_path, monkeypatch, caplog):
    def version(name, *numbers):
        (tmp_path / name).write_text(SCALING.format(*numbers))
        return load_block(f"{tmp_path / name}:scale")()

    monkeypatch.setattr(sys, "path", list(sys.path))
    ours = version("ours.py", 0, 1.0)
    assert totals(ours, served(version("same.py", 0, 1.0))[0]) == [1.0] * 20
    assert not caplog.messages
    totals(ours, served(version("around.py", 1, 1.0))[0])
    assert "the file that defines scale" in caplog.text
    with pytest.raises(InputError, match=r"the code of scale at .* differs"):
        totals(ours, served(version("other.py", 0, 2.0))[0])
    monkeypatch.setattr(request_handler, "code_digests", lambda _: {})
    with pytest.raises(InputError, match="another version of tinsic"):
        totals(Delay(0), served(Delay(0))[0])


def test_a_bind_destroys_neither_a_file_nor_a_live_socket(tmp_path_factory):
    folder = tmp_path_factory.mktemp("s")
    (folder / "file").write_text("samples")
    (folder / "link").symlink_to(folder / "absent")
    with socket.socket(socket.AF_UNIX) as live:
        live.bind(str(folder / "live"))
        live.listen()
        for name, reason in ("file", "not a socket"), ("link", "not a socket"), ("live", "in use"):
            with pytest.raises(InputError, match=reason):
                serve(Delay(), f"ipc://{folder / name}")
    assert (folder / "file").read_text() == "samples"
    with raw_socket(zmq.PUSH) as ours, Endpoint(f"ipc://{folder}/live").bound(ours) as address:
        assert address.endswith("/live")  # a dead socket may be replaced


@pytest.mark.slow
def test_a_lost_connection_can_be_closed_after_thousands_of_retries(monkeypatch, tmp_path_factory):
    path, losses = tmp_path_factory.mktemp("s") / "b", []
    monkeypatch.setattr(connection, "TICK_MS", 1)
    with socket.socket(socket.AF_UNIX) as rude:
        rude.bind(str(path))
        rude.listen()
        rude.settimeout(60)
        link = connection.Connection(Endpoint(f"ipc://{path}"), losses.append)
        for _ in range(1100):  # two events each, and ZeroMQ's queue holds 2,000
            rude.accept()[0].close()
    assert in_background(link.close).result(60) is None
    assert len(losses) == 1


def test_the_code_that_is_compared_includes_what_a_users_file_imports(tmp_path):
    (helper := tmp_path / f"gain_{tmp_path.name}.py").write_text("GAIN = 2\n")
    (file := tmp_path / "mine.py").write_text(
        f"from {helper.stem} import GAIN\ndef scale(x): return GAIN * x\n"
    )
    block = load_block(f"{file}:scale")()
    before = code_digests(block)
    helper.write_text("GAIN = 3\n")
    assert [part for part, now in code_digests(block).items() if now != before[part]] == ["imports"]
