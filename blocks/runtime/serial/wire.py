"""Messages as bytes, for sockets and tap files: a versioned header, then raw buffers.

    "TNSC" | version: u16 | header length: u32 | header: MessagePack | the buffers, end to end

The header is the value's tree, with each array replaced by its dtype and shape. A dataclass goes
by name, and is rebuilt only if the reader's catalog holds it: bytes never cause an import.
"""

from __future__ import annotations

import dataclasses
import math
import re
import struct
from functools import lru_cache
from typing import Annotated, Any, TypeVar

import msgspec
import numpy as np

from blocks.runtime.core.errors import WireError
from blocks.runtime.serial.catalog import Catalog

VERSION = 1
MAX_MESSAGE_BYTES = 256 << 20
MAX_HEADER_BYTES = 4 << 20

_MAGIC = b"TNSC"
_PREFIX = struct.Struct("<4sHI")
_DTYPE = re.compile(r"[<>|][biufcSU][1-9][0-9]{0,5}")  # numbers and text, never objects

Shape = TypeVar("Shape")


class _Branch(msgspec.Struct, array_like=True, forbid_unknown_fields=True):
    pass


class _Array(_Branch, tag="array"):
    dtype: str
    shape: Annotated[list[Annotated[int, msgspec.Meta(ge=0)]], msgspec.Meta(max_length=32)]


class _Scalar(_Branch, tag="scalar"):
    dtype: str


class _Bytes(_Branch, tag="bytes"):
    length: Annotated[int, msgspec.Meta(ge=0)]


class _Complex(_Branch, tag="complex"):
    real: float
    imag: float


class _List(_Branch, tag="list"):
    items: list[_Tree]


class _Tuple(_Branch, tag="tuple"):
    items: list[_Tree]


class _Dict(_Branch, tag="dict"):
    items: list[tuple[_Tree, _Tree]]


class _Record(_Branch, tag="record"):
    name: str
    fields: dict[str, _Tree]


_Leaf = bool | int | float | str | None
_Tree = _Leaf | _Array | _Scalar | _Bytes | _Complex | _List | _Tuple | _Dict | _Record
_DECODER: msgspec.msgpack.Decoder[Any] = msgspec.msgpack.Decoder(_Tree)


def pack(value: Any) -> bytes:
    """`value` as one message. Raises WireError if it holds an unsupported type or is too large."""
    buffers: list[Any] = []
    try:
        header = msgspec.msgpack.encode(_flatten(value, buffers))
    except (OverflowError, RecursionError, UnicodeError) as error:
        raise WireError(f"a value cannot be sent: {error}") from None
    check_sizes(len(header), _PREFIX.size + len(header) + sum(map(len, buffers)))
    return b"".join([_PREFIX.pack(_MAGIC, VERSION, len(header)), header, *buffers])


def unpack(data: bytes | memoryview, catalog: Catalog) -> Any:
    """The value in a message. Raises WireError for anything but a whole, valid message."""
    if len(data) < _PREFIX.size or data[: len(_MAGIC)] != _MAGIC:
        raise WireError("the data is not a tinsic message")
    _, version, header_length = _PREFIX.unpack_from(data)
    if version != VERSION:
        raise WireError(
            f"the message has wire version {version}, and this program reads version {VERSION}; "
            "use the same release of tinsic at both ends"
        )
    check_sizes(header_length, len(data))
    reader = _Reader(memoryview(data)[_PREFIX.size :], catalog)
    try:
        value = reader.build(_DECODER.decode(reader.take(header_length)))
    except (WireError, MemoryError):
        raise
    except Exception as error:  # a message's own checks may raise anything
        raise WireError(f"the message is malformed: {error}") from error
    if reader.rest:
        raise WireError(f"the message is malformed: {len(reader.rest)} bytes are left over")
    return value


def shaped(value: Any, shape: type[Shape]) -> Shape:
    """An unpacked value as the `shape` that a format requires. Raises WireError if it is not."""
    try:
        return msgspec.convert(value, shape)
    except msgspec.ValidationError as error:
        raise WireError(f"the message is malformed: {error}") from None


def check_sizes(header: int, total: int) -> None:
    if total > MAX_MESSAGE_BYTES:
        raise WireError(
            f"a message of {total} bytes is over the {MAX_MESSAGE_BYTES >> 20} MiB limit"
        )
    if header > MAX_HEADER_BYTES:
        raise WireError(
            f"a header of {header} bytes is over the {MAX_HEADER_BYTES >> 20} MiB limit; "
            "keep bulk data in arrays"
        )


def _flatten(value: Any, buffers: list[Any]) -> _Tree:
    kind = type(value)
    if value is None or kind in (bool, int, float, str):
        return value  # type: ignore[no-any-return]
    if isinstance(value, np.ndarray | np.generic):
        return _flatten_array(value, buffers)
    if kind is bytes:
        buffers.append(value)
        return _Bytes(len(value))
    if kind is complex:
        return _Complex(value.real, value.imag)
    if kind in (list, tuple):
        items = [_flatten(item, buffers) for item in value]
        return _List(items) if kind is list else _Tuple(items)
    if kind is dict:
        return _Dict([(_flatten(k, buffers), _flatten(v, buffers)) for k, v in value.items()])
    if dataclasses.is_dataclass(kind):
        names = [field.name for field in dataclasses.fields(kind) if field.init]
        return _Record(kind.__name__, {n: _flatten(getattr(value, n), buffers) for n in names})
    raise WireError(
        f"a {kind.__name__} cannot be sent; a message may hold dataclasses, arrays, numbers, "
        "strings, bytes, lists, tuples and dicts"
    )


def _flatten_array(value: np.ndarray[Any, Any] | np.generic, buffers: list[Any]) -> _Tree:
    dtype = checked_dtype(value.dtype.str)
    buffers.append(np.ascontiguousarray(value).reshape(-1).view(np.uint8))
    return (
        _Scalar(dtype.str) if isinstance(value, np.generic) else _Array(dtype.str, [*value.shape])
    )


@lru_cache(256)
def checked_dtype(name: str) -> np.dtype[Any]:
    if not _DTYPE.fullmatch(name):
        raise WireError(f"an array of dtype {name!r:.20} cannot be sent; use numbers or text")
    return np.dtype(name)


class _Reader:
    """Rebuilds a value from its tree, taking each buffer once and in order."""

    def __init__(self, data: memoryview, catalog: Catalog) -> None:
        self.rest = data
        self._catalog = catalog

    def take(self, length: int) -> memoryview:
        if length > len(self.rest):
            raise WireError("the message is malformed: it is shorter than its header says")
        taken, self.rest = self.rest[:length], self.rest[length:]
        return taken

    def build(self, tree: _Tree) -> Any:
        match tree:
            case _Array(dtype, shape):
                return self._array(dtype, shape)
            case _Scalar(dtype):
                return self._array(dtype, [])[()]
            case _Bytes(length):
                return bytes(self.take(length))
            case _Complex(real, imag):
                return complex(real, imag)
            case _List(items):
                return [self.build(item) for item in items]
            case _Tuple(items):
                return tuple(self.build(item) for item in items)
            case _Dict(pairs):
                return {self.build(key): self.build(value) for key, value in pairs}
            case _Record(name, fields):
                kind = self._catalog.find(name)
                return kind(**{key: self.build(value) for key, value in fields.items()})
        return tree

    def _array(self, name: str, shape: list[int]) -> np.ndarray[Any, Any]:
        dtype = checked_dtype(name)
        raw = self.take(math.prod(shape) * dtype.itemsize)
        # The copy is aligned and writable, as compiled kernels expect.
        return np.frombuffer(raw, dtype).reshape(shape).copy()
