"""numpy's `.npy` and `.npz` files, read a piece at a time and never unpickled."""

import io
import tokenize
import warnings
from dataclasses import replace
from pathlib import PurePosixPath
from typing import Any, NamedTuple

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from tinsic_dsp.errors import InputError
from tinsic_dsp.iq.arrays.matrices import Matrix, matrix_shape, open_matrix, stored_matrix
from tinsic_dsp.iq.arrays.variables import Variable, as_numbers, open_variables, part_names
from tinsic_dsp.iq.recording import Hints, Metadata, Recording
from tinsic_dsp.iq.samples.sample_types import SampleType
from tinsic_dsp.iq.storage.archives import member_names
from tinsic_dsp.iq.storage.stored import Stored

MAX_HEADER_BYTES = 10_000


class _Header(NamedTuple):
    shape: tuple[int, ...]
    fortran_order: bool
    dtype: np.dtype[Any]
    offset: int  # of the values


def is_npy(head: bytes) -> bool:
    """Whether a file that begins with `head` is a `.npy` file."""
    return head.startswith(npy_format.MAGIC_PREFIX)


def open_npy(file: Stored, hints: Hints) -> Recording:
    """Open a `.npy` file. It is read and not mapped, so that it may be cut off or huge."""
    header = _read_header(file)
    matrix = _variable(file, header).matrix()
    recording = open_matrix(matrix, file.label, "NumPy", hints, Metadata())
    is_plain = matrix.shape[1] == 1 and not header.dtype.names
    return replace(recording, data_offset=header.offset) if is_plain else recording


def open_npz(members: dict[PurePosixPath, Stored], label: str, hints: Hints) -> Recording:
    """Open the signal among the arrays that `numpy.savez` put in an archive."""
    variables, unread = {}, []
    for path, name in member_names(list(members)).items():
        header = _read_header(members[path])
        if header.dtype.kind in "cfiu" or part_names(header.dtype):
            variables[name.removesuffix(".npy")] = _variable(members[path], header)
        else:
            unread.append(name.removesuffix(".npy"))
    return open_variables(variables, unread, label, "NumPy", hints)


def npy_header(sample_type: SampleType, channels: int, rate: float | None, length: int) -> bytes:
    """The header of a complex array (length,) or (length, channels), of one size for any length."""
    if sample_type.kind != "f":
        raise InputError(f".npy has no complex type like {sample_type.name}; use cf32 or cf64")
    header = io.BytesIO()
    descr = f"{sample_type.component.str[0]}c{sample_type.size}"
    shape = (length, channels) if channels > 1 else (length,)
    npy_format.write_array_header_1_0(
        header, {"descr": descr, "fortran_order": False, "shape": shape}
    )
    return header.getvalue()


def _variable(file: Stored, header: _Header) -> Variable:
    shape, fortran_order, stored, offset = header
    dtype = as_numbers(np.zeros(0, stored)).dtype

    def numbers(first: int, count: int) -> NDArray[Any]:
        data = file.read_at(offset + first * stored.itemsize, count * stored.itemsize)
        return as_numbers(np.frombuffer(data, stored, len(data) // stored.itemsize))

    def matrix() -> Matrix:
        return stored_matrix(matrix_shape(shape, file.label), dtype, fortran_order, numbers)

    def scalar() -> object:
        return next(iter(numbers(0, 1).tolist()), None) if dtype.kind in "fiu" else None

    return Variable(shape, dtype.kind == "c", matrix, scalar)


def _read_header(file: Stored) -> _Header:
    with file.open() as stream:
        head = io.BytesIO(stream.read(MAX_HEADER_BYTES))
    try:
        major, _ = npy_format.read_magic(head)
        parse = npy_format.read_array_header_1_0 if major == 1 else npy_format.read_array_header_2_0
        with warnings.catch_warnings(action="ignore"):  # numpy warns of Python 2's files
            return _Header(*parse(head), head.tell())
    except (ValueError, TypeError, SyntaxError, RecursionError, tokenize.TokenError):
        raise InputError(
            f"{file.label}: the .npy header is damaged, or over the limit of "
            f"{MAX_HEADER_BYTES:,} bytes"
        ) from None
