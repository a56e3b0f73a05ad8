"""The layered sum-product algorithm as the textbook has it, against which the kernel is tested."""

import numpy as np

from tinsic_dsp.arrays import Doubles
from tinsic_dsp.ldpc.graph import Checks
from tinsic_dsp.ldpc.sum_product import LARGEST_TANH


def sum_product(checks: Checks, llrs: Doubles, iterations: int) -> tuple[Doubles, bool]:
    """The final LLRs of one codeword, (columns,), and whether their signs satisfy every check."""
    beliefs = np.array(llrs, np.float64)
    rows = [np.array(check) for check in checks]
    messages = [np.zeros(len(row)) for row in rows]
    for _ in range(iterations):
        for row, message in zip(rows, messages, strict=True):
            beliefs[row] -= message
            tanhs = np.tanh(beliefs[row] / 2)
            others = np.where(np.eye(len(row), dtype=np.bool_), 1, tanhs).prod(axis=1)
            message[:] = 2 * np.arctanh(LARGEST_TANH * others)
            beliefs[row] += message
        if all(np.sign(beliefs[row]).prod() > 0 for row in rows):
            return beliefs, True
    return beliefs, False
