import hashlib
import sys

import numpy as np
import pytest

from tests.air import awgn_llrs, code_of, random_payloads
from tests.commands import ROOT, run_program
from tests.vector_paths import runnable_targets
from tinsic_dsp.polar import ListDecoder
from tinsic_dsp.polar.lanes.target import vector_path


def digest(list_size):
    """Of the decisions on noisy words, where failures show any difference in a tie."""
    rng, total = np.random.default_rng(0), hashlib.sha256()
    for length in (32, 512, 2048):
        code = code_of(length)
        llrs = awgn_llrs(rng, code, random_payloads(rng, 200, code.payload_bits), 0.0)
        result = ListDecoder(code, list_size).decode(llrs)
        total.update(result.payloads.tobytes() + result.ok.tobytes())
    return total.hexdigest()


@pytest.mark.slow
@pytest.mark.parametrize("list_size", [8, 64, 256])
@pytest.mark.parametrize("path", runnable_targets())
def test_every_path_gives_the_same_bits(path, list_size):
    module = "tests.tinsic_dsp.polar.test_vector_paths"
    child = run_program(
        sys.executable, "-m", module, list_size, cwd=ROOT, env=runnable_targets()[path]
    )
    assert child.out.split() == [path, digest(list_size)], child.err


if __name__ == "__main__":
    print(vector_path(), digest(int(sys.argv[1])))
