"""numpy's `.npy` files, read a piece at a time and never unpickled."""

import io
import tokenize
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from tinsic_dsp.errors import InputError
from tinsic_dsp.iq.arrays.matrices import matrix_shape, open_matrix, stored_matrix
from tinsic_dsp.iq.recording import Hints, Recording
from tinsic_dsp.iq.samples.sample_types import SampleType

MAX_HEADER_BYTES = 10_000


def is_npy(head: bytes) -> bool:
    """Whether a file that begins with `head` is a `.npy` file."""
    return head.startswith(npy_format.MAGIC_PREFIX)


def open_npy(path: Path, hints: Hints) -> Recording:
    """Open a `.npy` file. It is read and not mapped, so that it may be cut off or huge."""
    shape, fortran_order, dtype, offset = _read_header(path)
    rows, columns = matrix_shape(shape, str(path))
    end = path.stat().st_size

    def numbers(first: int, count: int) -> NDArray[Any]:
        position = min(offset + first * dtype.itemsize, end)
        return np.fromfile(
            path, dtype, min(count, (end - position) // dtype.itemsize), offset=position
        )

    matrix = stored_matrix((rows, columns), dtype, fortran_order, numbers)
    recording = open_matrix(matrix, path, "NumPy", hints)
    return replace(recording, data_offset=offset) if columns == 1 else recording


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


def _read_header(path: Path) -> tuple[tuple[int, ...], bool, np.dtype[Any], int]:
    with path.open("rb") as file:
        head = io.BytesIO(file.read(MAX_HEADER_BYTES))
    try:
        major, _ = npy_format.read_magic(head)
        parse = npy_format.read_array_header_1_0 if major == 1 else npy_format.read_array_header_2_0
        with warnings.catch_warnings(action="ignore"):  # numpy warns of Python 2's files
            return *parse(head), head.tell()
    except (ValueError, TypeError, SyntaxError, RecursionError, tokenize.TokenError):
        raise InputError(
            f"{path}: the .npy header is damaged, or over the limit of {MAX_HEADER_BYTES:,} bytes"
        ) from None
