"""Messages between the processes of one run, which leave out whatever recent ones held.

A journal numbers every value that it sees, down to the fields of each record. An entry lists the
new values, parts before wholes, and a whole gives only the numbers of its parts. An array that has
grown since the last entry is sent as its new rows. A value that no recent entry names is forgotten,
so that its memory is used again while it is still in the CPU's caches.

    begins anew: u32 | length of the list: u32 | the list: MessagePack | the arrays' data

As in the wire format, a record goes by name and bytes never cause an import. Unlike there, the
sender is trusted to have checked the records of this project.
"""

import dataclasses
import struct
from collections import deque
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import msgspec
import numpy as np

from blocks.runtime.core.errors import WireError, is_built_in
from blocks.runtime.serial.catalog import Catalog
from blocks.runtime.serial.wire import check_sizes, checked_dtype, pack, unpack

Array = np.ndarray[Any, Any]

_PREFIX = struct.Struct("<II")
_ALIGNMENT = 16
_SMALLEST_GROWING_BYTES = 4096
_LEAVES = frozenset({bool, int, float, str, type(None)})
_LEAF, _ARRAY, _GROWN, _PACKED, _RECORD, _TUPLE, _LIST, _DICT = range(8)

# Our own classes whose constructor has been seen to do nothing but check and keep its fields.
_plain_records: set[type] = set()


class Journal:
    """Every copy of a journal must read or write each entry, in the same order.

    It remembers the values of the last `span` entries.
    """

    def __init__(self, catalog: Catalog, span: int = 1) -> None:
        self._catalog = catalog
        self._span = span
        self.clear()

    def clear(self) -> None:
        """Forget everything. The next entry that is written tells the other copies to do so."""
        self._count = 0  # no value has the number 0, so a number is always true
        self._values: dict[int, Any] = {}
        self._numbers: dict[int, int] = {}  # by the identity of the value
        self._named: deque[set[int]] = deque()  # the numbers in each recent entry
        self._latest: dict[tuple[type, str], int] = {}  # the array last written for a field

    def write(self, values: list[Any]) -> bytes:
        """The entry for a new list of values. Raises WireError if one cannot be sent."""
        self._items: list[tuple[Any, ...]] = []
        self._data: list[Any] = []
        self._data_size, begins_anew = 0, not self._count
        try:
            self._add(values)
            listing = msgspec.msgpack.encode(self._items)
        except (OverflowError, RecursionError, UnicodeError) as error:
            raise WireError(f"a value cannot be sent: {error}") from None
        check_sizes(len(listing), len(listing) + self._data_size)
        padding = bytes(-(_PREFIX.size + len(listing)) % _ALIGNMENT)
        entry = b"".join([_PREFIX.pack(begins_anew, len(listing)), listing, padding, *self._data])
        self._data = []
        self._forget_after(self._items)
        return entry

    def read(self, entry: memoryview) -> list[Any]:
        """The list of values that an entry was written for."""
        begins_anew, length = _PREFIX.unpack_from(entry)
        if begins_anew:
            self.clear()
        end = _PREFIX.size + length
        data: Array = np.frombuffer(entry[end + -end % _ALIGNMENT :], np.uint8)
        items = msgspec.msgpack.decode(entry[_PREFIX.size : end])
        try:
            for number, item in enumerate(items, self._count + 1):
                value = item[1] if item[0] == _LEAF else self._build(item, data)
                self._values[number], self._numbers[id(value)] = value, number
        except (TypeError, ValueError) as error:  # from a record's own checks
            raise WireError(str(error)) from error
        self._count = number
        self._forget_after(items)
        return list(value)

    def _forget_after(self, items: Sequence[Sequence[Any]]) -> None:
        parts = (item[-1] for item in items if item[0] >= _RECORD)
        self._named.append({self._count}.union(*parts))
        if len(self._named) > self._span:
            for number in self._named.popleft().difference(*self._named):
                self._numbers.pop(id(self._values.pop(number)), None)

    def _add(self, value: Any, field: tuple[type, str] | None = None) -> int:
        kind: Any = type(value)
        known = self._numbers.get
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
        self._items.append(item)
        number = self._count = self._numbers[id(value)] = self._count + 1
        self._values[number] = value
        return number

    def _describe_array(self, array: Array, field: tuple[type, str] | None) -> tuple[Any, ...]:
        checked_dtype(name := array.dtype.str)
        item: tuple[Any, ...] = (_ARRAY,)
        if field and array.nbytes >= _SMALLEST_GROWING_BYTES:
            number, self._latest[field] = self._latest.get(field, 0), self._count + 1
            if (before := self._values.get(number)) is not None and _has_grown_from(before, array):
                item, array = (_GROWN, number), array[len(before) :]
        offset, padding = self._data_size, -array.nbytes % _ALIGNMENT
        self._data += np.ascontiguousarray(array), bytes(padding)
        self._data_size += array.nbytes + padding
        return *item, array.shape, name, offset

    def _build(self, item: list[Any], data: Array) -> Any:
        code, values = item[0], self._values
        if code <= _GROWN:
            array: Array = np.ndarray(item[-3], checked_dtype(item[-2]), data, item[-1])
            if code == _GROWN:
                return np.concatenate((values[item[1]], array), dtype=array.dtype)
            # A view keeps all of the entry alive, and kernels need aligned, writable arrays.
            return array if 2 * array.nbytes > len(data) and array.flags.carray else array.copy()
        if code == _PACKED:
            return unpack(item[1], self._catalog)
        parts = [values[number] for number in item[-1]]
        if code == _RECORD:
            return _make_record(self._catalog.find(item[1]), parts)
        if code == _DICT:
            return dict(zip(parts[: len(parts) // 2], parts[len(parts) // 2 :], strict=True))
        return tuple(parts) if code == _TUPLE else parts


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


def _has_grown_from(before: Array, array: Array) -> bool:
    if not (array.ndim and before.ndim and len(before) <= len(array)):
        return False
    if (array.dtype, array.shape[1:]) != (before.dtype, before.shape[1:]):
        return False
    # Bytes are compared, since 0.0 equals -0.0. The first row usually settles a difference.
    whole: Any = np.ascontiguousarray(before)
    return array[:1].tobytes() == before[:1].tobytes() and array.tobytes().startswith(whole)
