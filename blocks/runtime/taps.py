"""Recording an edge in a file, and replaying it.

A tap file is "TNSCTAP\\n" and then wire messages, each after its length as a u32. The first is the
`TapHeader`. Every other lists the edge's value and then its truth, each as (names of its class and
bases, packed value), so that a reader can pass over what it does not know.
"""

import logging
import struct
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, Self

from blocks.runtime.core.block import Block
from blocks.runtime.core.errors import WireError, WiringError
from blocks.runtime.core.hints import type_name
from blocks.runtime.core.nodes import Node
from blocks.runtime.core.parameters import parameter
from blocks.runtime.core.ports import Ports
from blocks.runtime.serial.catalog import Catalog
from blocks.runtime.serial.wire import MAX_MESSAGE_BYTES, pack, shaped, unpack
from tinsic_dsp.errors import InputError

VERSION = 1

_MAGIC = b"TNSCTAP\n"
_LENGTH = struct.Struct("<I")
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class TapHeader:
    """What a tap file says of itself."""

    version: int
    block: str
    gives: list[str]
    truth: list[str]
    seed: str  # in decimal, since a seed may have any number of digits
    notes: dict[str, Any]


class Tap:
    """Writes a node's outputs as they appear. Each is flushed, so a crash spoils none."""

    def __init__(self, path: Path, force: bool, notes: dict[str, Any]) -> None:
        if path.exists() and not force:
            raise InputError(f"{path} exists; choose another name, or overwrite it with `force`")
        self.path = path
        self._mode = "wb" if force else "xb"
        self._notes = notes
        self._lock = threading.Lock()

    @contextmanager
    def recording(self, node: Node, seed: int) -> Iterator[None]:
        gives, truth = _names(node.ports.gives), _names(node.carried())
        header = TapHeader(VERSION, node.name, gives, truth, str(seed), self._notes)
        try:
            self._file = self.path.open(self._mode)
        except OSError as error:
            raise InputError(f"cannot write the tap {self.path}: {error.strerror}") from None
        with self._file:
            self._file.write(_MAGIC)
            self.write(pack(vars(header)))
            yield

    def record(self, value: Any, truth: Iterable[Any]) -> None:
        self.write(encode_record(value, truth, str(self.path)))

    def write(self, record: bytes) -> None:
        with self._lock:
            self._file.write(_LENGTH.pack(len(record)) + record)
            self._file.flush()


def encode_record(value: Any, truth: Iterable[Any], tap_name: str) -> bytes:
    """A value and its truth, as a tap file holds them."""
    parts = [value, *(other for other in truth if other is not value)]
    try:
        return pack([(_lineage(part), pack(part)) for part in parts])
    except WireError as error:
        raise WireError(f"cannot write the tap {tap_name}: {error}") from None


class Replay(Block):
    """Sends the values of a tap file again, with the truth that was recorded beside them.

    Only the classes named here are rebuilt, and values of other types are passed over.
    """

    local = True
    path: Path = parameter(doc="The tap file")
    gives: tuple[type, ...] = parameter(doc="The types to send")
    truth: tuple[type, ...] = parameter((), "The recorded truth to attach")

    @classmethod
    def into(cls, block: Block, path: Path | str) -> Self:
        """The replay that gives `block` what it takes and asks for."""
        ports, header = block.ports(), read_header(Path(path))
        if not ports.takes:
            raise WiringError(f"{block.block_name()} is a source, so it takes no tap")
        for keyword, kind in ports.asks.items():
            if kind.__name__ not in header.truth and keyword not in ports.optional:
                raise WiringError(f"{block.block_name()} asks for {kind.__name__}; {path} has none")
        return cls(Path(path), ports.takes, tuple(ports.asks.values()))

    def __post_init__(self) -> None:
        self.attaches = self.truth  # type: ignore[misc]
        held, wanted = read_header(self.path).gives, _names(self.gives)
        if "object" not in held + wanted and not set(held) & set(wanted):
            raise WiringError(
                f"{self.path} holds {' or '.join(held)}, but {type_name(self.gives)} is wanted; "
                "tap the block that comes just before"
            )

    def ports(self) -> Ports:
        return Ports((), self.gives, streams=True)

    def work(self) -> Iterator[Any]:
        catalog = Catalog(self.gives + self.truth)
        gives, truth = set(_names(self.gives)), set(_names(self.truth))
        with _reading(self.path) as messages:
            next(messages)
            for message in messages:
                parts = shaped(message, list[tuple[list[str], bytes]])
                if not parts or gives.isdisjoint(parts[0][0]):
                    continue
                for lineage, packed in parts[1:]:
                    if truth.intersection(lineage):
                        self.attach(unpack(packed, catalog))
                yield unpack(parts[0][1], catalog)


def read_header(path: Path) -> TapHeader:
    """The header of a tap file. Raises InputError if the file is anything else."""
    with _reading(path) as messages:
        fields = shaped(next(messages, None), dict[str, Any])
        if fields.get("version") != VERSION:
            raise WireError(f"it has tap version {fields.get('version')!r:.20}, not {VERSION}")
        return shaped(fields, TapHeader)


@contextmanager
def _reading(path: Path) -> Iterator[Iterator[Any]]:
    try:
        with path.open("rb") as file:
            if file.read(len(_MAGIC)) != _MAGIC:
                raise WireError("it is not a tap file; write one with `tap`")
            yield _messages(file, path)
    except (WireError, OSError) as error:
        raise WireError(f"cannot replay {path}: {getattr(error, 'strerror', error)}") from None


def _messages(file: BinaryIO, path: Path) -> Iterator[Any]:
    while prefix := file.read(_LENGTH.size):
        length = int.from_bytes(prefix, "little")
        if length > MAX_MESSAGE_BYTES:
            raise WireError(f"a record of {length} bytes is over the limit of {MAX_MESSAGE_BYTES}")
        message = file.read(length)
        if len(prefix) + len(message) < _LENGTH.size + length:
            _log.warning("%s ends in the middle of a record, which is left out", path)
            return
        yield unpack(message, Catalog(()))


def _names(kinds: Iterable[type]) -> list[str]:
    return [kind.__name__ for kind in kinds]


def _lineage(value: Any) -> list[str]:
    return _names(type(value).__mro__)
