"""MATLAB files: version 7.3 is streamed with h5py, older ones are loaded by scipy."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tinsic_dsp.errors import InputError
from tinsic_dsp.iq.matrices import Matrix, matrix_shape, open_matrix
from tinsic_dsp.iq.recording import Hints, Recording, choose_dataset, positive

_RATE_NAMES = {"fs", "samp_rate", "sample_rate", "samplerate"}
_NUMERIC_CLASSES = ("double", "single", "int", "uint")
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
        matrix, rate = (_open_hdf5 if is_hdf5 else _load)(path, hints.dataset)
    return open_matrix(matrix, path, "MATLAB", hints, rate)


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


def _load(path: Path, wanted: str | None) -> tuple[Matrix, float | None]:
    from scipy.io import loadmat, whosmat

    listed = whosmat(path, appendmat=False)
    shapes = {name: shape for name, shape, kind in listed if kind.startswith(_NUMERIC_CLASSES)}
    signal, rate = _choose(shapes, wanted, path)
    variables = loadmat(path, appendmat=False, variable_names=[signal, rate or signal])
    array = variables[signal].reshape(matrix_shape(shapes[signal], str(path)))

    def take(axis: int, start: int, stop: int) -> NDArray[Any]:
        return np.asarray((array.T if axis else array)[start:stop])

    sample_rate = positive(variables[rate].item()) if rate else None
    return Matrix(array.shape, array.dtype, take), sample_rate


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
        dtype = _join_parts(np.zeros(0, arrays[signal].dtype)).dtype
    stored = shapes[signal][::-1]  # HDF5 holds MATLAB's axes in reverse
    shape = matrix_shape(stored, str(path))
    long_axes = [axis for axis, size in enumerate(stored) if size != 1]

    def take(axis: int, start: int, stop: int) -> NDArray[Any]:
        index = [slice(None)] * len(stored)
        index[long_axes[axis]] = slice(start, stop)
        with _damage_reported(path), h5py.File(path, "r") as file:
            block = _join_parts(file[signal][tuple(index[::-1])]).T
        return np.moveaxis(block, long_axes[axis], 0).reshape(stop - start, -1)

    return Matrix(shape, dtype, take), sample_rate


def _is_plain(array: Any) -> bool:
    numeric = array.dtype.kind in "cfiu" or array.dtype.names == ("real", "imag")
    is_text = array.attrs.get("MATLAB_class") in (b"char", "char")
    return numeric and not (is_text or array.external or array.is_virtual)


def _join_parts(block: NDArray[Any]) -> NDArray[Any]:
    """MATLAB stores a complex number as a record of its two parts."""
    if not block.dtype.names:
        return block
    joined = np.empty(block.shape, np.result_type(block["real"], np.complex64))
    joined.real, joined.imag = block["real"], block["imag"]
    return joined


@contextmanager
def _damage_reported(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # scipy and h5py raise a dozen kinds of error on a damaged file
        raise InputError(f"{path} is cut off or damaged, or is no MATLAB file: {error}") from None
