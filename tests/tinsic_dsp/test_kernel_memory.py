"""Copies and views inside kernels, against numpy's."""

import numba
import numpy as np

from tinsic_dsp.compiling.memory import copy_into, viewed_as


def test_a_copy_fills_as_much_as_fits():
    @numba.njit
    def copy(target, source):
        copy_into(target, source)

    source = np.arange(6.0).reshape(3, 2)
    for rows in (0, 2, 5):
        copy((store := np.full((6, 2), -1.0))[:rows], source)
        assert store.ravel().tolist() == [*range(min(2 * rows, 6)), *[-1] * max(12 - 2 * rows, 6)]


def test_a_view_shares_the_memory_and_keeps_it_alive():
    view = numba.njit(lambda row: viewed_as(row[1:], np.float32))
    samples = np.complex64([1j, 2 + 3j, 4 + 5j])
    assert np.shares_memory(view(samples), samples)
    parts = view(samples.copy())
    assert parts.tolist() == [2, 3, 4, 5]
    assert view(np.zeros(11, np.uint8)[3:]).shape == (1,)
