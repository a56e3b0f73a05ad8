"""MATLAB 7.3 and other HDF5 files, by way of h5py."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tinsic_dsp.errors import InputError
from tinsic_dsp.iq.arrays.matrices import Matrix, matrix_shape
from tinsic_dsp.iq.arrays.variables import (
    MAX_NESTING,
    MAX_VARIABLES,
    Variable,
    as_numbers,
    check_count,
    open_variables,
    part_names,
)
from tinsic_dsp.iq.recording import Hints, Recording
from tinsic_dsp.iq.storage.stored import Stored

MAX_CHUNK_BYTES = 256 << 20  # HDF5 loads a chunk whole
_MAGIC = b"\x89HDF\r\n\x1a\n"
_NOT_NUMBERS = {"char", "logical", "string", "cell"}


def is_hdf5(head: bytes) -> bool:
    """Whether a file that begins with `head` is HDF5. MATLAB puts 512 bytes of its own first."""
    return head.startswith((b"MATLAB 7.3", _MAGIC)) or head[512:].startswith(_MAGIC)


def open_hdf5(file: Stored, hints: Hints) -> Recording:
    """Open the file's one signal, with the sample rate from a scalar such as `fs`."""
    if file.path is None:
        raise InputError(f"{file.label} is a packed MATLAB 7.3 or HDF5 file; unpack it first")
    variables, unread, is_matlab = {}, [], file.head.startswith(b"MATLAB")
    with _opened(file.path) as root:
        entries = list(islice(_walk(root, ()), MAX_VARIABLES + 1))
        check_count(len(entries), file.label)
        for names, entry in entries:
            if _is_numeric(entry):
                variables[".".join(names)] = _variable(file.path, entry, is_matlab)
            elif not hasattr(entry, "keys"):
                unread.append(".".join(names))
    return open_variables(variables, unread, file.label, "MATLAB" if is_matlab else "HDF5", hints)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        import h5py
    except ImportError:
        raise InputError(
            f'{path} is MATLAB 7.3 or HDF5, which needs h5py: pip install "tinsic-dsp[mat]"'
        ) from None
    try:
        with h5py.File(path, "r") as root:
            yield root
    except InputError:
        raise
    except Exception as error:  # h5py raises a dozen kinds of error on a damaged file
        raise InputError(f"h5py cannot read {path}, which may be cut off: {error}") from None


def _walk(group: Any, above: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Every group and array. A link could lead to another file, so none is followed."""
    import h5py

    for name in group:
        own = isinstance(group.get(name, getlink=True), h5py.HardLink)
        if own and not name.startswith("#"):  # MATLAB keeps cells and objects under such names
            yield (*above, name), group[name]
            if isinstance(group[name], h5py.Group) and len(above) < MAX_NESTING:
                yield from _walk(group[name], (*above, name))


def _is_numeric(entry: Any) -> bool:
    if getattr(entry, "shape", None) is None:
        return False
    kind = entry.attrs.get("MATLAB_class", b"")
    kind = kind.decode(errors="replace") if isinstance(kind, bytes) else str(kind)
    numeric = entry.dtype.kind in "cfiu" or part_names(entry.dtype) is not None
    return numeric and not (kind in _NOT_NUMBERS or entry.external or entry.is_virtual)


def _variable(path: Path, array: Any, is_matlab: bool) -> Variable:
    order = slice(None, None, -1 if is_matlab else 1)  # HDF5 holds MATLAB's axes in reverse
    name, stored = array.name, array.shape[order]
    dtype = as_numbers(np.zeros(0, array.dtype)).dtype
    chunk_bytes = math.prod(array.chunks or ()) * array.dtype.itemsize
    long_axes = [axis for axis, size in enumerate(stored) if size != 1]

    def read(index: tuple[slice, ...]) -> NDArray[Any]:
        with _opened(path) as root:
            return as_numbers(np.asarray(root[name][index]))

    def take(axis: int, start: int, stop: int) -> NDArray[Any]:
        index = [slice(None)] * len(stored)
        index[long_axes[axis]] = slice(start, stop)
        block = read(tuple(index[order]))
        return np.moveaxis(block.T if is_matlab else block, long_axes[axis], 0).reshape(
            stop - start, -1
        )

    def matrix() -> Matrix:
        if chunk_bytes > MAX_CHUNK_BYTES:
            raise InputError(
                f"{path} stores {name} in chunks over the limit of {MAX_CHUNK_BYTES:,} bytes"
            )
        return Matrix(matrix_shape(stored, str(path)), dtype, take)

    return Variable(stored, dtype.kind == "c", matrix, lambda: read(()).item())
