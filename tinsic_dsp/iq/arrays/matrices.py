"""Arrays saved from numpy or MATLAB: which axis is time, and what the other one means."""

import logging
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tinsic_dsp.arrays import Complexes
from tinsic_dsp.errors import InputError
from tinsic_dsp.frames import Samples
from tinsic_dsp.iq.recording import MAX_CHANNELS, Hints, Metadata, Recording
from tinsic_dsp.iq.samples.sample_types import SampleType, to_floats
from tinsic_dsp.iq.samples.timeline import warn_cut_off

log = logging.getLogger(__name__)

# Slots of 32 or 64 symbols could not be told from antennas.
_SLOT_LENGTHS = {128, 256, 512, 1024, 2048, 4096}
_BLOCK_VALUES = 1 << 20  # taken at once, since each column may cost a seek


@dataclass(frozen=True)
class Matrix:
    """A two-dimensional array that may lie on disk."""

    shape: tuple[int, int]
    dtype: np.dtype[Any]
    # Gives `array[start:stop]` or `array[:, start:stop].T`, by axis; less if the file is cut off.
    take: Callable[[int, int, int], NDArray[Any]]


def stored_matrix(
    shape: tuple[int, int],
    dtype: np.dtype[Any],
    column_major: bool,
    numbers: Callable[[int, int], NDArray[Any]],
) -> Matrix:
    """The matrix of which `numbers(first, count)` reads elements in the order they are stored."""

    def take(axis: int, start: int, stop: int) -> NDArray[Any]:
        length, width = shape[axis], shape[1 - axis]
        if axis == column_major:  # the time steps follow one another in the file
            run = numbers(start * width, (stop - start) * width)
            return run[: len(run) // width * width].reshape(-1, width)
        runs = [numbers(line * length + start, stop - start) for line in range(width)]
        present = min(map(len, runs))
        return np.stack([run[:present] for run in runs], axis=1)

    return Matrix(shape, dtype, take)


def join_parts(real: NDArray[Any], imaginary: NDArray[Any]) -> NDArray[Any]:
    """Complex numbers from their parts, which MATLAB stores apart."""
    joined = np.empty(real.shape, np.result_type(real, imaginary, np.complex64))
    with np.errstate(invalid="ignore"):
        joined.real, joined.imag = real, imaginary
    return joined


def matrix_shape(shape: tuple[int, ...], name: str) -> tuple[int, int]:
    """The shape with its axes of length 1 dropped, and a vector as one column."""
    sizes = [size for size in shape if size != 1]
    if len(sizes) > 2 or min(shape, default=0) < 0:
        raise InputError(f"{name} is shaped {shape}; save a complex vector, or (samples, antennas)")
    rows, columns = (*sizes, 1, 1)[:2]
    return rows, columns


def open_matrix(
    matrix: Matrix, name: str, container: str, hints: Hints, metadata: Metadata
) -> Recording:
    """Read an array as a vector, as I and Q columns, as antennas, or as one slot to a row."""
    dtype = matrix.dtype
    if dtype.kind not in "cfiu":
        raise InputError(f"{name} holds values of type {dtype}, not numbers")
    axis, by_slot = _time_axis(matrix, hints.channels, name)
    rows, width = matrix.shape[axis], matrix.shape[1 - axis]
    paired = dtype.kind != "c" and width == 2
    channels = 1 if by_slot or paired else width
    row_samples = width if by_slot else 1

    def read(size: int) -> Iterator[Samples]:
        if dtype.kind != "c" and not paired:
            log.warning("%s is read as real samples; if it holds I and Q, save it as (N, 2)", name)
        step = _BLOCK_VALUES // width
        for row in range(0, rows, step):
            block = matrix.take(axis, row, min(row + step, rows))
            samples = _to_complex(block, paired).reshape(-1, channels).T
            for first in range(0, samples.shape[1], size):
                start = row * row_samples + first
                yield Samples(samples[:, first : first + size], start, start)
            if len(block) < min(step, rows - row):
                warn_cut_off(name, (row + len(block)) * row_samples)
                return

    metadata = replace(metadata, idle_omitted=by_slot)
    sample_type = _sample_type(dtype, paired)
    return Recording(name, container, sample_type, channels, rows * row_samples, read, metadata)


def _time_axis(matrix: Matrix, channels: int | None, name: str) -> tuple[int, bool]:
    """The axis along which time runs, and whether each step along it is a whole slot."""
    rows, columns = matrix.shape
    if not math.prod(matrix.shape):
        raise InputError(f"{name} holds an empty array")
    narrow = min(matrix.shape)
    is_signal = narrow <= (2 if matrix.dtype.kind != "c" else 1) or narrow == channels
    if not is_signal and columns in _SLOT_LENGTHS:
        return 0, True
    if narrow <= MAX_CHANNELS and (is_signal or rows not in _SLOT_LENGTHS):
        return int(columns > rows), False
    if rows in _SLOT_LENGTHS:
        return 1, True
    raise InputError(
        f"{name} is shaped {matrix.shape}, which is neither up to {MAX_CHANNELS} antennas nor one "
        "slot to a row; save it as a vector"
    )


def _sample_type(dtype: np.dtype[Any], paired: bool) -> SampleType:
    big_endian = dtype.str.startswith(">")
    if dtype.kind == "c":
        return SampleType("f", 4 * dtype.itemsize, True, big_endian)
    return SampleType(dtype.kind, 8 * dtype.itemsize, paired, big_endian)


def _to_complex(block: NDArray[Any], paired: bool) -> Complexes:
    if block.dtype.kind == "c":
        with np.errstate(over="ignore", invalid="ignore"):
            return block.astype(np.complex64)
    values = np.ascontiguousarray(to_floats(block))
    return values.view(np.complex64) if paired else values.astype(np.complex64)
