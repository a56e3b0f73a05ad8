"""One message between the processes of a run, which may cite values of earlier ones.

An entry lists new values, down to the fields of each record and parts before wholes. A whole gives
only the keys of its parts, which may be new or cited. An array that has grown since an earlier
entry is sent as its new rows.

    length of the listing: u32 | the listing: MessagePack | the arrays' data

As in the wire format, a record goes by name and bytes never cause an import. Unlike there, the
sender is trusted to have checked the records of this project.
"""

import dataclasses
import struct
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import count
from typing import Any, NamedTuple

import msgspec
import numpy as np

from blocks.runtime.core.errors import WireError, is_built_in
from blocks.runtime.serial.catalog import Catalog
from blocks.runtime.serial.wire import check_sizes, checked_dtype, pack, unpack

Array = np.ndarray[Any, Any]
Field = tuple[type, str]

_PREFIX = struct.Struct("<I")
_ALIGNMENT = 16
_KEYS_PER_ENTRY = 1 << 32
_SMALLEST_GROWING_BYTES = 4096
_ROOM = 3  # times a grown array's length; it is copied only when that is used up
_LEAVES = frozenset({bool, int, float, str, type(None)})
_LEAF, _ARRAY, _GROWN, _PACKED, _RECORD, _TUPLE, _LIST, _DICT = range(8)

# Our own classes whose constructor has been seen to do nothing but check and keep its fields.
_plain_records: set[type] = set()


class Entry(NamedTuple):
    """What a message held."""

    number: int
    cited: dict[int, list[int]]  # the keys that it takes from each earlier entry
    values: dict[int, Any]  # by key: those, and its own


class EntryWriter:
    """Encodes entries, and notices an array that has grown since it last wrote that field."""

    def __init__(self) -> None:
        self._latest: dict[Field, Array] = {}

    def write(self, number: int, whole: Any, citable: Sequence[Entry]) -> tuple[Entry, bytes]:
        """The entry and its bytes. Raises WireError if a value cannot be sent."""
        self._keys: dict[int, int] = {}  # by the identity of the value
        for earlier in citable:
            self._keys.update(zip(map(id, earlier.values.values()), earlier.values, strict=True))
        self._items: list[tuple[Any, ...]] = []
        self._data: list[Any] = []
        self._named: set[int] = set()
        self._values: dict[int, Any] = {}
        self._data_size, self._next_key = 0, _keys_of(number).__next__
        try:
            self._add(whole)
            entry = Entry(number, self._cite(citable), self._values)
            listing = msgspec.msgpack.encode((number, entry.cited, self._items))
        except (OverflowError, RecursionError, UnicodeError) as error:
            raise WireError(f"a value cannot be sent: {error}") from None
        check_sizes(len(listing), len(listing) + self._data_size)
        padding = bytes(-(_PREFIX.size + len(listing)) % _ALIGNMENT)
        data, self._data = self._data, []
        return entry, b"".join([_PREFIX.pack(len(listing)), listing, padding, *data])

    def _add(self, value: Any, field: Field | None = None) -> int:
        kind: Any = type(value)
        known = self._keys.get
        item: tuple[Any, ...]
        if kind in _LEAVES:
            item = _LEAF, value
        elif isinstance(value, np.ndarray):
            item = self._describe_array(value, field)
        elif hasattr(kind, "__dataclass_fields__"):
            names = _field_names(kind)
            parts = [known(id(x := getattr(value, n))) or self._add(x, (kind, n)) for n in names]
            item = _RECORD, kind.__name__, parts
        elif kind in (tuple, list, dict):
            members = [*value, *value.values()] if kind is dict else value
            code = _TUPLE if kind is tuple else _LIST if kind is list else _DICT
            item = code, [known(id(x)) or self._add(x) for x in members]
        else:
            item = _PACKED, pack(value)
        if item[0] >= _RECORD:
            self._named.update(item[-1])
        self._items.append(item)
        key = self._keys[id(value)] = self._next_key()
        self._values[key] = value
        return key

    def _cite(self, citable: Sequence[Entry]) -> dict[int, list[int]]:
        """Take each value from the oldest entry that has it, so that fewer have to travel."""
        cited = {}
        for earlier in citable:
            if keys := self._named.intersection(earlier.values):
                cited[earlier.number] = list(keys)
                self._values.update({key: earlier.values[key] for key in keys})
                self._named -= keys
        return cited

    def _describe_array(self, array: Array, field: Field | None) -> tuple[Any, ...]:
        checked_dtype(name := array.dtype.str)
        item: tuple[Any, ...] = (_ARRAY,)
        if field and array.nbytes >= _SMALLEST_GROWING_BYTES:
            before, self._latest[field] = self._latest.get(field), array
            key = self._keys.get(id(before))
            # Only from an earlier entry: a grown array shares memory with the one before it.
            if key and key not in self._values and before is not None and _extends(before, array):
                self._named.add(key)
                item, array = (_GROWN, key), array[len(before) :]
        offset, padding = self._data_size, -array.nbytes % _ALIGNMENT
        self._data += np.ascontiguousarray(array), bytes(padding)
        self._data_size += array.nbytes + padding
        return *item, array.shape, name, offset


class EntryReader:
    """Decodes entries, and keeps room behind an array that grows."""

    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog
        self._rooms: dict[Any, tuple[Array, Array]] = {}  # by type of row: an array, and its base

    def read(self, message: memoryview, earlier: Mapping[int, Entry]) -> tuple[Entry, Any]:
        """The entry in a message, and its whole. `earlier` must hold those that it cites."""
        end = _PREFIX.size + _PREFIX.unpack_from(message)[0]
        number, cited, items = msgspec.msgpack.decode(message[_PREFIX.size : end])
        data: Array = np.frombuffer(message[end + -end % _ALIGNMENT :], np.uint8)
        values = {key: earlier[source].values[key] for source in cited for key in cited[source]}
        try:
            for key, item in zip(_keys_of(number), items, strict=False):
                values[key] = item[1] if item[0] == _LEAF else self._build(item, values, data)
        except (TypeError, ValueError) as error:  # from a record's own checks
            raise WireError(str(error)) from error
        return Entry(number, cited, values), values[key]

    def _build(self, item: list[Any], values: dict[int, Any], data: Array) -> Any:
        code = item[0]
        if code <= _GROWN:
            array: Array = np.ndarray(item[-3], checked_dtype(item[-2]), data, item[-1])
            if code == _GROWN:
                return self._grow(values[item[1]], array)
            # A view keeps all of the message alive, and kernels need aligned, writable arrays.
            return array if 2 * array.nbytes > len(data) and array.flags.carray else array.copy()
        if code == _PACKED:
            return unpack(item[1], self._catalog)
        parts = list(map(values.__getitem__, item[-1]))
        if code == _RECORD:
            return _make_record(self._catalog.find(item[1]), parts)
        if code == _DICT:
            return dict(zip(parts[: len(parts) // 2], parts[len(parts) // 2 :], strict=True))
        return tuple(parts) if code == _TUPLE else parts

    def _grow(self, before: Array, rows: Array) -> Array:
        kind, length = (rows.dtype, rows.shape[1:]), len(before) + len(rows)
        latest, base = self._rooms.get(kind, (None, rows))
        if latest is not before or len(base) < length:
            base = np.empty((_ROOM * length, *rows.shape[1:]), rows.dtype)
            base[: len(before)] = before
        base[len(before) : length] = rows
        grown = base[:length]
        self._rooms[kind] = grown, base
        return grown


def _keys_of(number: int) -> Iterator[int]:
    return count(number * _KEYS_PER_ENTRY + 1)  # never 0, so a key is always true


@lru_cache(256)
def _field_names(kind: Any) -> tuple[str, ...]:
    return tuple(field.name for field in dataclasses.fields(kind) if field.init)


def _make_record(kind: Any, parts: list[Any]) -> Any:
    names = _field_names(kind)
    if kind in _plain_records:
        record = object.__new__(kind)
        record.__dict__.update(zip(names, parts, strict=True))
        return record
    record = kind(**dict(zip(names, parts, strict=True)))
    if is_built_in(kind.__module__) and tuple(getattr(record, "__dict__", [None])) == names:
        _plain_records.add(kind)
    return record


def _extends(before: Array, array: Array) -> bool:
    if not (array.ndim and before.ndim and len(before) <= len(array)):
        return False
    if (array.dtype, array.shape[1:]) != (before.dtype, before.shape[1:]):
        return False
    # Bytes are compared, since 0.0 equals -0.0. The first row usually settles a difference.
    whole: Any = np.ascontiguousarray(before)
    return array[:1].tobytes() == before[:1].tobytes() and array.tobytes().startswith(whole)
