import json
from functools import reduce

import numpy as np
import pytest

from tests.air import NR, RECORDINGS, code_of, random_payloads
from tinsic_dsp import InputError
from tinsic_dsp.payloads import from_hex, to_hex
from tinsic_dsp.polar import Crc, PolarCode
from tinsic_dsp.polar.code import LENGTHS, polar_transform


@pytest.mark.parametrize("vector", json.loads((RECORDINGS / "codewords.json").read_text()))
def test_the_encoder_matches_gnu_radio(vector):
    payload = from_hex(vector["payload"], 100)[None]
    assert to_hex(NR.code.crc.checksum(payload)) == [vector["crc"]]
    assert to_hex(NR.code.encode(payload)) == [vector["codeword"]]


def test_the_transform_is_the_kronecker_power():
    kernel = np.array([[1, 0], [1, 1]])
    assert (polar_transform(np.eye(64, dtype=np.uint8)) == reduce(np.kron, 6 * [kernel])).all()


@pytest.mark.parametrize("length", [*LENGTHS, 33, 400, 648, 4095])
def test_a_codeword_gives_its_payload_back_and_passes_its_crc(length):
    code = code_of(length)
    payloads = random_payloads(np.random.default_rng(length), 5, code.payload_bits)
    codewords = code.encode(payloads)
    assert (code.payloads_of(codewords) == payloads).all()
    assert not code.syndromes(codewords).any()
    assert code.syndromes(codewords ^ 1).any(axis=1).all()


def test_an_empty_batch_is_encoded():
    assert NR.code.encode(np.zeros((0, 100), np.uint8)).shape == (0, 512)


@pytest.mark.parametrize("payloads", [np.zeros(100), np.zeros((2, 99)), np.full((1, 100), 2)])
def test_what_is_not_a_batch_of_payloads_is_refused(payloads):
    with pytest.raises(InputError, match="payloads must"):
        NR.code.encode(payloads)


@pytest.mark.parametrize(
    ("length", "positions", "cause"),
    [
        (48, range(20), "power of two"),
        (31, range(20), "from 32 to 4096"),
        (32, range(11), "no room"),
        (32, range(20, 33), "between 0 and 31"),
        (32, [*range(12), 5], "5 twice"),
    ],
)
def test_impossible_codes_are_refused(length, positions, cause):
    with pytest.raises(InputError, match=cause):
        PolarCode(length, tuple(positions), Crc.named("crc11"))
