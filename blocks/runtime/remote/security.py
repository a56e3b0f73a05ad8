"""Which addresses may be used, and the CURVE keys that make the others safe."""

import errno
import ipaddress
import os
import re
import socket as system_socket
import stat
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import zmq
from zmq.utils import z85

from blocks.runtime.core.control import TICK_MS
from tinsic_dsp.errors import InputError
from tinsic_dsp.text import read_text

KEY_FILES = ("block.key", "block.key_secret", "graph.key", "graph.key_secret")

_TCP = re.compile(r"tcp://(?P<host>\[[0-9A-Fa-f:.]+\]|[\w.*-]+):(?P<port>[0-9]{1,5}|\*)")
_LARGEST_KEY_FILE = 1 << 16


@dataclass(frozen=True)
class Endpoint:
    """Where a block is served, and how the connection is protected."""

    address: str
    keys: Path | None = None  # the folder that `generate_keys` wrote
    insecure: bool = False

    def __post_init__(self) -> None:
        if not (_is_private(self.address) or self.keys or self.insecure):
            raise InputError(
                f"{self.address} is not a loopback address, so anyone on the network could read or "
                "forge its data; make keys with `generate_keys()` and pass their folder as "
                "`keys` at both ends, or accept the risk with `insecure`"
            )

    def connect(self, socket: "zmq.Socket[bytes]") -> None:
        """Connect the flowgraph's end. It keeps trying until the block is there."""
        if self.keys:
            socket.curve_serverkey = _read_key(self.keys / "block.key", "public")
            _present(socket, self.keys / "graph.key_secret")
        socket.ipv6 = "[" in self.address
        try:
            socket.connect(self.address.replace("//localhost:", "//127.0.0.1:"))
        except zmq.ZMQError as error:
            raise InputError(f"cannot connect to {self.address}: {error.strerror}") from None

    @contextmanager
    def bound(self, socket: "zmq.Socket[bytes]") -> Iterator[str]:
        """Bind the block's end, admitting only the holder of the graph's key. Gives the address."""
        if not self.keys:
            yield self._bind(socket)
            return
        allowed = _read_key(self.keys / "graph.key", "public")
        _present(socket, self.keys / "block.key_secret")
        socket.curve_server = True
        with _admitting_only(z85.decode(allowed), socket.context):
            yield self._bind(socket)

    def _bind(self, socket: "zmq.Socket[bytes]") -> str:
        if self.address.startswith("ipc://"):
            _refuse_occupied(self.address.removeprefix("ipc://"))
        socket.ipv6 = "[" in self.address
        try:
            socket.bind(self.address.replace("//localhost:", "//127.0.0.1:"))
        except zmq.ZMQError as error:
            raise InputError(
                f"cannot listen on {self.address}: {zmq.strerror(error.errno or 0)}; "
                "choose a free port on an address of this host"
            ) from None
        return socket.getsockopt_string(zmq.LAST_ENDPOINT)


def generate_keys(folder: Path) -> None:
    """Write the files of KEY_FILES: one key pair for served blocks and one for the flowgraph."""
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    # All are written before any takes its place, so that a full disk leaves the old keys.
    with tempfile.TemporaryDirectory(prefix=".tinsic-", dir=folder) as drafts:
        for side in ("block", "graph"):
            public, secret = (key.decode() for key in zmq.curve_keypair())
            # ZeroMQ's own certificate format, in files that are never readable to others.
            text = f'curve\n    public-key = "{public}"\n'
            _write_private(Path(drafts, f"{side}.key"), text)
            _write_private(
                Path(drafts, f"{side}.key_secret"), f'{text}    secret-key = "{secret}"\n'
            )
        for name in KEY_FILES:
            Path(drafts, name).replace(folder / name)


@contextmanager
def _admitting_only(key: bytes, context: "zmq.Context[Any]") -> Iterator[None]:
    """Answer ZeroMQ's questions about each peer (ZAP, RFC 27). Pyzmq's own answerer needs an
    event loop that Windows does not have by default.
    """
    over = threading.Event()

    def answer() -> None:
        while not over.is_set():
            if handler.poll(TICK_MS):
                version, request, _, _, _, *credentials = handler.recv_multipart()
                status = b"200" if credentials == [b"CURVE", key] else b"400"
                handler.send_multipart([version, request, status, b"", b"", b""])

    with context.socket(zmq.REP) as handler:
        handler.linger = 0
        handler.bind("inproc://zeromq.zap.01")
        thread = threading.Thread(target=answer, name="authenticator", daemon=True)
        thread.start()
        try:
            yield
        finally:
            over.set()
            thread.join()


def _refuse_occupied(path: str) -> None:
    """ZeroMQ deletes whatever is at the path that it binds. Only a dead socket may go."""
    if not os.path.lexists(path):
        return
    if not stat.S_ISSOCK(os.lstat(path).st_mode):
        raise InputError(
            f"cannot listen on ipc://{path}: {path} exists and is not a socket; choose another path"
        )
    with system_socket.socket(system_socket.AF_UNIX) as probe:
        probe.setblocking(False)
        if probe.connect_ex(path) != errno.ECONNREFUSED:
            raise InputError(f"cannot listen on ipc://{path}: it is in use; choose another path")


def _is_private(address: str) -> bool:
    if address.startswith("ipc://"):
        if not zmq.has("ipc"):
            raise InputError(f"{address} does not work on Windows; write tcp://127.0.0.1:PORT")
        return True
    match = _TCP.fullmatch(address)
    if not match or (match["port"] != "*" and int(match["port"]) >= 1 << 16):
        raise InputError(f"{address!r} is not an address; write tcp://HOST:PORT or ipc://PATH")
    try:
        return ipaddress.ip_address(match["host"].strip("[]")).is_loopback
    except ValueError:
        return match["host"] == "localhost"


def _present(socket: "zmq.Socket[bytes]", path: Path) -> None:
    socket.curve_publickey = _read_key(path, "public")
    socket.curve_secretkey = _read_key(path, "secret")


def _read_key(path: Path, kind: str) -> bytes:
    advice = "copy it from the folder that `generate_keys()` wrote"
    if not path.is_file():
        raise InputError(f"the key file {path} is missing; {advice}")
    pattern = f'{kind}-key *= *"([{re.escape(z85.Z85CHARS.decode())}]{{40}})"'
    if match := re.search(pattern, read_text(path, _LARGEST_KEY_FILE)):
        return match[1].encode()
    raise InputError(f"{path} holds no {kind} key; {advice}")


def _write_private(path: Path, text: str) -> None:
    path.touch(mode=0o600, exist_ok=False)
    path.write_text(text, encoding="ascii")
