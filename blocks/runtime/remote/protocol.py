"""What a flowgraph and a block in another process say to each other: one reply to each request.

The names of the steps are a closed list. A peer chooses among them and sends data, nothing else.
"""

import hashlib
from dataclasses import dataclass, field
from typing import Any, Literal

import zmq

from blocks.runtime.core.block import Block
from blocks.runtime.core.errors import BlockError, WireError
from blocks.runtime.remote.code_digests import code_digests
from blocks.runtime.serial.catalog import Catalog
from blocks.runtime.serial.wire import MAX_MESSAGE_BYTES, Shape, pack, shaped, unpack
from tinsic_dsp.errors import InputError

# ZeroMQ's own thread answers these, so a block that computes or compiles for minutes is not lost.
_HEARTBEAT_MS = 1000
_SILENCE_MS = 5000

Step = Literal["start", "work", "flush", "next", "give_up", "stop", "stopping"]


@dataclass(frozen=True)
class Request:
    """A step for the block to take. "stopping" is a notice that gets no reply."""

    step: Step
    value: Any = None
    truth: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Reply:
    """A step's result: a value, the end of those that it yields, or a failure."""

    kind: Literal["value", "end", "failure"]
    value: Any = None
    attached: list[Any] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Assignment:
    """The value of "start": the block's place in the run."""

    name: str
    suspect: str | None
    stream: str
    seed: str  # in decimal, since a seed may have any number of digits


@dataclass(frozen=True)
class Identity:
    """The reply to "start": what is being served."""

    name: str
    ports: str
    settings: dict[str, str]
    code: dict[str, str] = field(default_factory=dict)  # release 0.1.0 sends none

    @classmethod
    def of(cls, block: Block) -> "Identity":
        settings = {name: _fingerprint(getattr(block, name, None)) for name in block.parameters}
        ports = block.ports()
        described = f"{ports}{', streamed' if ports.streams else ''}"
        return cls(block.block_name(), described, settings, code_digests(block))


@dataclass(frozen=True)
class Usage:
    """The reply to "stop": time spent inside the block, and by its whole process."""

    cpu_seconds: float = 0.0
    busy_seconds: float = 0.0
    process_seconds: float = 0.0


@dataclass(frozen=True)
class Failure:
    """An exception, as data."""

    kind: Literal["input", "system", "memory", "block"]
    text: str
    errno: int = 0
    filename: str | None = None

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        if isinstance(error, OSError) and error.errno:
            filename = as_text(error.filename) if error.filename else None
            return cls("system", as_text(error.strerror), error.errno, filename)
        if isinstance(error, MemoryError):
            return cls("memory", as_text(error))
        return cls("input" if isinstance(error, InputError) else "block", as_text(error))

    def exception(self) -> Exception:
        if self.kind == "system":
            return OSError(self.errno, self.text, self.filename)
        return {"input": InputError, "memory": MemoryError, "block": BlockError}[self.kind](
            self.text
        )


def as_text(value: object) -> str:
    """Text that can be sent, even if it holds a file name in another encoding."""
    return str(value).encode(errors="replace").decode()


def encode(message: Request | Reply) -> bytes:
    return pack(vars(message))


def decode(parts: list[zmq.Frame], shape: type[Shape], catalog: Catalog) -> Shape:
    """The request or reply in the parts of a ZeroMQ message. Raises WireError for all else."""
    if len(parts) != 1:
        raise WireError(f"the message has {len(parts)} parts, not one")
    return shaped(unpack(parts[0].buffer, catalog), shape)


def open_socket(
    context: "zmq.Context[zmq.Socket[bytes]]", kind: int, address: str
) -> "zmq.Socket[bytes]":
    """A socket that drops a peer who sends too much, or who falls silent across a network."""
    socket = context.socket(kind)
    socket.linger = 0
    socket.hwm = 4
    socket.maxmsgsize = MAX_MESSAGE_BYTES + 1024  # CURVE adds a little to each message
    if address.startswith("tcp://"):
        socket.heartbeat_ivl = _HEARTBEAT_MS
        socket.heartbeat_timeout = _SILENCE_MS
    return socket


def _fingerprint(value: Any) -> str:
    """A short text that is equal on two hosts if the setting is; empty if there is no telling."""
    if value is None or isinstance(value, bool | int | float | str):
        return repr(value)
    try:
        plain = value.to_dict() if hasattr(value, "to_dict") else value
        return hashlib.sha256(pack(plain)).hexdigest()[:12]
    except WireError:
        return ""
