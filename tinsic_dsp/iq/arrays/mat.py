"""MATLAB files: which variable is the signal, and version 7.3 by way of h5py."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tinsic_dsp.errors import InputError
from tinsic_dsp.iq.arrays.mat5 import list_variables
from tinsic_dsp.iq.arrays.matrices import (
    Matrix,
    join_parts,
    matrix_shape,
    open_matrix,
    stored_matrix,
)
from tinsic_dsp.iq.recording import Hints, Recording, choose_dataset, positive

_RATE_NAMES = {"fs", "samp_rate", "sample_rate", "samplerate"}
_FEWEST_SAMPLES = 32  # a smaller variable is a setting, not the signal
_HDF5_MAGIC = b"\x89HDF"


def is_mat(head: bytes) -> bool:
    """Whether a file that begins with `head` is a MATLAB file of version 5 or later."""
    return head.startswith(b"MATLAB ")


def open_mat(path: Path, hints: Hints) -> Recording:
    """Open the file's one signal, with the sample rate from a scalar such as `fs`."""
    with path.open("rb") as file:
        head = file.read(1024)
    is_hdf5 = head.startswith((b"MATLAB 7.3", _HDF5_MAGIC)) or head[512:].startswith(_HDF5_MAGIC)
    with _damage_reported(path):
        matrix, rate = (_open_hdf5 if is_hdf5 else _open_version_5)(path, hints.dataset)
    guarded = replace(matrix, take=_damage_reported(path)(matrix.take))
    return open_matrix(guarded, path, "MATLAB", hints, rate)


def _choose(
    shapes: dict[str, tuple[int, ...]], wanted: str | None, path: Path
) -> tuple[str, str | None]:
    """The names of the signal and, if there is one, of the sample rate."""
    sizes = {name: math.prod(shape) for name, shape in shapes.items()}
    signals = [name for name, size in sizes.items() if size >= _FEWEST_SAMPLES]
    if not signals:
        raise InputError(
            f"{path} holds no numeric array; save the samples as a variable of its own"
        )
    rates = (name for name, size in sizes.items() if size == 1 and name.lower() in _RATE_NAMES)
    return choose_dataset(signals, wanted, str(path)), next(rates, None)


def _open_version_5(path: Path, wanted: str | None) -> tuple[Matrix, float | None]:
    variables = {variable.name: variable for variable in list_variables(path) if variable.name}
    name, rate = _choose({name: found.shape for name, found in variables.items()}, wanted, path)
    signal = variables[name]
    matrix = stored_matrix(
        matrix_shape(signal.shape, str(path)), signal.dtype, True, signal.numbers
    )
    return matrix, positive(variables[rate].numbers(0, 1).item()) if rate else None


def _open_hdf5(path: Path, wanted: str | None) -> tuple[Matrix, float | None]:
    try:
        import h5py
    except ImportError:
        raise InputError(
            f'{path} is a MATLAB 7.3 file, which needs h5py: pip install "tinsic-dsp[mat]"'
        ) from None

    with h5py.File(path, "r") as file:
        # Links and external storage could lead to other files, so only the file's own data count.
        own = (name for name in file if isinstance(file.get(name, getlink=True), h5py.HardLink))
        arrays = {name: file[name] for name in own if isinstance(file[name], h5py.Dataset)}
        shapes = {name: array.shape for name, array in arrays.items() if _is_plain(array)}
        signal, rate = _choose(shapes, wanted, path)
        sample_rate = positive(arrays[rate][()].item()) if rate else None
        dtype = _as_numbers(np.zeros(0, arrays[signal].dtype)).dtype
    stored = shapes[signal][::-1]  # HDF5 holds MATLAB's axes in reverse
    shape = matrix_shape(stored, str(path))
    long_axes = [axis for axis, size in enumerate(stored) if size != 1]

    def take(axis: int, start: int, stop: int) -> NDArray[Any]:
        index = [slice(None)] * len(stored)
        index[long_axes[axis]] = slice(start, stop)
        with h5py.File(path, "r") as file:
            block = _as_numbers(file[signal][tuple(index[::-1])]).T
        return np.moveaxis(block, long_axes[axis], 0).reshape(stop - start, -1)

    return Matrix(shape, dtype, take), sample_rate


def _is_plain(array: Any) -> bool:
    numeric = array.dtype.kind in "cfiu" or array.dtype.names == ("real", "imag")
    is_text = array.attrs.get("MATLAB_class") in (b"char", "char")
    return numeric and not (is_text or array.external or array.is_virtual)


def _as_numbers(block: NDArray[Any]) -> NDArray[Any]:
    """MATLAB stores a complex number as a record of its two parts."""
    return join_parts(block["real"], block["imag"]) if block.dtype.names else block


@contextmanager
def _damage_reported(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # h5py alone raises a dozen kinds of error on a damaged file
        raise InputError(f"{path} is cut off or damaged, or is no MATLAB file: {error}") from None
