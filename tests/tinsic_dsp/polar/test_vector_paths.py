import hashlib
import sys

import numpy as np
import pytest

from tests.air import awgn_llrs, code_of, random_payloads
from tests.commands import ROOT, run_program
from tests.neon import HAS_TOOLS, decode_with_neon
from tests.vector_paths import runnable_targets
from tinsic_dsp.polar import ListDecoder
from tinsic_dsp.polar.lanes.target import vector_path


def decode_here(code, llrs, list_size):
    result = ListDecoder(code, list_size).decode(llrs)
    return result.payloads, result.ok


def digest(list_size, decode=decode_here, lengths=(32, 512, 2048)):
    """Of the decisions on noisy codewords, where failures show any difference in a tie."""
    rng, total = np.random.default_rng(0), hashlib.sha256()
    for length in lengths:
        code = code_of(length)
        llrs = awgn_llrs(rng, code, random_payloads(rng, 200, code.payload_bits), 0.0)
        payloads, ok = decode(code, llrs, list_size)
        total.update(payloads.tobytes() + ok.tobytes())
    return total.hexdigest()


def run_child(*arguments, env=None):
    module = "tests.tinsic_dsp.polar.test_vector_paths"
    return run_program(sys.executable, "-m", module, *arguments, cwd=ROOT, env=env)


@pytest.mark.slow
@pytest.mark.parametrize("list_size", [8, 64, 256])
@pytest.mark.parametrize("path", runnable_targets())
def test_every_path_gives_the_same_bits(path, list_size):
    child = run_child(list_size, env=runnable_targets()[path])
    assert child.out.split() == [path, digest(list_size)], child.err


@pytest.mark.slow
@pytest.mark.skipif(not HAS_TOOLS, reason="needs qemu-user and binutils-aarch64-linux-gnu")
@pytest.mark.parametrize("list_size", [8, 64, 128])
def test_neon_gives_the_same_bits_under_qemu(list_size):
    child = run_child(list_size, "neon")
    assert child.out.split() == [digest(list_size, lengths=[400])], child.err


if __name__ == "__main__":
    if sys.argv[2:]:
        print(digest(int(sys.argv[1]), decode_with_neon, [400]))
    else:
        print(vector_path(), digest(int(sys.argv[1])))
