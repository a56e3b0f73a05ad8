"""The commands against sockets of the test's own, which speak GNU Radio's formats."""

import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import UTC, datetime

import numpy as np
import pytest
import zmq

from blocks.gnuradio import stream_source
from blocks.gnuradio.stream_sink import GnuRadioSink
from blocks.gnuradio.tags import TagHeader, split_header
from tests.commands import TINSIC
from tests.light import LIGHT, NR, found, light_messages, light_samples, summary
from tests.ports import free_address
from tinsic_dsp import InputError
from tinsic_dsp.iq.formats import pmt

RECEIVE = ["--waveform", NR, "--json"]


@pytest.fixture
def peer():
    """Run `action(socket)` in a thread, on a socket of some kind; gives (address, future)."""

    def start(kind, action):
        socket = context.socket(kind)
        socket.linger, socket.sndtimeo, socket.rcvtimeo = 0, 120_000, 120_000
        sockets.append(socket)
        if kind == zmq.PULL:
            socket.rcvhwm = 2  # so that a slow reader holds the sender up
            socket.connect(address := free_address())
        else:
            address = f"tcp://127.0.0.1:{socket.bind_to_random_port('tcp://127.0.0.1')}"
        return address, pool.submit(action, socket)

    sockets = []
    with zmq.Context() as context:
        with ThreadPoolExecutor() as pool:
            yield start
        for socket in sockets:
            socket.close()


def sender(size, tags, lost=()):
    def send(socket):
        key = [b"iq"] * (socket.type == zmq.XPUB)
        if key:
            socket.recv()  # the subscription
        samples = light_samples()[0]
        for first in range(0, len(samples), size):
            header = TagHeader(first).pack() if tags else b""
            if first not in lost:
                socket.send_multipart([*key, header + samples[first : first + size].tobytes()])

    return send


@pytest.mark.parametrize(
    ("socket", "size", "tags"),
    [("pull", 8191, True), ("pull", 7, False), ("pull", 60000, True), ("sub", 999, False)],
)
def test_a_stream_gives_the_same_lines_as_its_file(socket, size, tags, peer, tinsic):
    address, _ = peer(zmq.XPUB if socket == "sub" else zmq.PUSH, sender(size, tags))
    live = ["--socket", socket, "--frames", 2, "--idle-timeout", 0]
    outcome = tinsic("receive", address, *RECEIVE, *live)
    assert outcome.json_lines == tinsic("receive", LIGHT, *RECEIVE).json_lines


def test_slots_stay_aligned_after_lost_messages_and_silence_ends_the_run(peer, tinsic):
    address, _ = peer(zmq.XPUB, sender(1000, tags=True, lost={0, 31000}))
    outcome = tinsic("receive", address, *RECEIVE, "--socket", "sub", "--idle-timeout", 2)
    spoiled = {(0, 0), (0, 1), (1, 1), (1, 2), (1, 3)}
    assert found(outcome) == {message for message in light_messages() if message[:2] not in spoiled}
    assert summary(outcome)["lost samples"] == "2,000 in 2 gaps"
    assert "1,000 lost samples at sample 31,000" in outcome.err


def test_the_wrong_kind_of_socket_ends_with_advice(peer, tinsic):
    address, _ = peer(zmq.PUB, lambda socket: None)
    assert "--socket sub" in tinsic("receive", address, "--idle-timeout", 0.2).refusal


def test_frames_before_a_bad_message_come_out(peer, tinsic):
    def send(socket):
        sender(1000, tags=True)(socket)
        socket.send(b"\1" * 8000)

    outcome = tinsic("receive", peer(zmq.PUSH, send)[0], *RECEIVE)
    assert "malformed" in outcome.refusal
    assert len(outcome.out.splitlines()) == len(light_messages())


def test_a_stream_with_no_time_tag_is_dated_by_the_clock(peer):
    source = stream_source.GnuRadioSource(peer(zmq.PUSH, sender(60000, tags=False))[0])
    before = datetime.now(UTC)
    with closing(source.work()) as chunks:
        next(chunks)
    assert before <= source.start_time <= datetime.now(UTC)


def test_an_oversized_message_is_refused(peer, tinsic, monkeypatch):
    monkeypatch.setattr(stream_source, "MAX_MESSAGE_BYTES", 200_000)
    address, _ = peer(zmq.PUSH, sender(60000, tags=False))
    assert "limit of 200,000" in tinsic("receive", address).refusal


@pytest.mark.parametrize("tags", [False, True])
def test_a_slow_reader_gets_every_sample_that_is_transmitted(tags, peer, tinsic, tmp_path):
    def read(socket):
        data = b""
        while len(data) < 8 * 90000:
            header, items = split_header(socket.recv()) if tags else (None, socket.recv())
            assert header in {None, TagHeader(len(data) // 8)}
            data += items
            time.sleep(0.01)
        return data

    address, received = peer(zmq.PULL, read)
    assert tinsic("transmit", address, "--frames", 3, *["--tags"] * tags).code == 0
    tinsic("transmit", tmp_path / "x.cf32", "--frames", 3)
    assert received.result() == (tmp_path / "x.cf32").read_bytes()


def test_transmit_gives_up_on_a_reader_that_never_comes(tinsic):
    assert "nothing has read" in tinsic("transmit", free_address(), "--idle-timeout", 0.2).refusal


def test_binding_to_ipc_warns_and_leaves_no_file(tinsic, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "prefer tcp" in tinsic("transmit", "ipc://x", "--idle-timeout", 0.1).err
    assert not list(tmp_path.iterdir())


def test_a_port_in_use_is_refused(peer, tinsic):
    address, _ = peer(zmq.PUSH, lambda socket: None)
    assert "in use" in tinsic("transmit", address).refusal


def test_an_address_open_to_other_hosts_needs_consent():
    with pytest.raises(InputError, match="`insecure`"):
        GnuRadioSink("tcp://*:5555")  # refused before any socket exists


def test_messages_go_out_as_pdus(peer, tinsic):
    count = len(light_messages())
    address, pdus = peer(zmq.PULL, lambda socket: [socket.recv() for _ in range(count)])
    lines = tinsic("receive", LIGHT, *RECEIVE, "--pdu", address).json_lines
    for line, data in zip(lines, pdus.result(), strict=True):
        pdu, _ = pmt.parse(data)
        assert (pdu.cdr.dtype, pdu.cdr.tobytes().hex()) == (np.uint8, "0" + line["payload"])
        assert all(pdu.car[key] == line[key] for key in ("frame", "slot", "sample"))


@pytest.mark.slow
def test_ctrl_c_ends_a_stream_with_its_summary(peer):
    address, _ = peer(zmq.PUSH, sender(4096, tags=True))
    words = map(str, [*TINSIC, "receive", address, *RECEIVE, "--idle-timeout", 0])
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(list(words), **pipes) as receiver:
        for _ in light_messages():
            receiver.stdout.readline()
        receiver.send_signal(signal.SIGINT)
        _, err = receiver.communicate(timeout=120)
    assert receiver.returncode == 130
    assert ["messages", str(len(light_messages()))] in map(str.split, err.splitlines())
