import itertools
import pickle
import tomllib

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from tests.air import random_payloads
from tinsic_dsp import InputError, Waveform
from tinsic_dsp.ldpc import LdpcCode

BASE = [[3, 3, 0, 0], [2, 0, 1, 0], [0, 2, 0, 1]]
HAMMING = [[0, 1, 3, 4], [0, 2, 3, 5], [1, 2, 3, 6]]


def all_words(bits):
    return np.array(list(itertools.product((0, 1), repeat=bits)), np.uint8)


def test_the_hamming_code_has_its_published_weights():
    weights = LdpcCode(7, HAMMING).encode(all_words(4)).sum(axis=1, dtype=int)
    assert np.bincount(weights).tolist() == [1, 0, 0, 7, 7, 0, 0, 1]


@given(arrays(np.uint8, st.tuples(st.integers(1, 7), st.just(9)), elements=st.integers(0, 1)))
def test_the_encoder_gives_exactly_the_null_space_of_any_matrix(matrix):
    assume(matrix.any())
    code, words = LdpcCode.from_matrix(matrix), all_words(9)
    valid = ~(words @ matrix.T & 1).any(axis=1)
    payloads = all_words(code.payload_bits)
    codewords = code.encode(payloads)
    assert sorted(map(bytes, codewords)) == sorted(map(bytes, words[valid]))
    assert (code.payloads_of(codewords) == payloads).all()
    assert (code.is_codeword(words) == valid).all()


def test_punctured_bits_are_left_out_of_the_same_codewords():
    whole, punctured = LdpcCode(7, HAMMING), LdpcCode(6, HAMMING, punctured=(1,))
    expected = np.delete(whole.encode(all_words(4)), 1, axis=1)
    assert set(map(bytes, punctured.encode(all_words(4)))) == set(map(bytes, expected))


def test_shortening_removes_the_all_ones_codeword():
    code, ones = LdpcCode(7, HAMMING), np.ones((1, 7), np.uint8)
    assert code.is_codeword(ones)[0]
    assert not code.shortened().is_codeword(ones)[0]
    assert (code.shortened().length, code.shortened(2).payload_bits) == (7, 2)


@given(
    arrays(np.int64, (2, 4), elements=st.integers(0, 3)), st.integers(3, 9), st.integers(0, 2**63)
)
def test_each_block_of_a_lifting_is_regular(base, factor, seed):
    assume(base.any(axis=0).all() and base.any(axis=1).all())
    blocks = LdpcCode.from_protograph(base, factor, seed).graph.matrix().reshape(2, factor, 4, -1)
    assert (blocks.sum(axis=1) == base[:, :, None]).all()
    assert (blocks.sum(axis=3) == base[:, None, :]).all()


def test_the_preset_has_no_cycle_of_length_four():
    matrix = Waveform.load("ldpc").code.graph.matrix().astype(float)
    assert np.triu(matrix @ matrix.T, 1).max() == 1


def test_a_code_survives_a_waveform_file_and_a_pickle():
    code = LdpcCode.from_protograph(BASE, np.int64(12), punctured=[0])
    waveform = Waveform("mine", code, 10, 500)
    assert (code.length, code.punctured) == (36, tuple(range(12)))
    payloads = random_payloads(np.random.default_rng(0), 5, code.payload_bits)
    copies = (
        Waveform.from_dict(tomllib.loads(waveform.to_toml())),
        pickle.loads(pickle.dumps(waveform)),
    )
    for copy in copies:
        assert copy == waveform
        assert (copy.encode(payloads) == code.encode(payloads)).all()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: LdpcCode(7, [[0, 7]]), "check 0 lists column 7"),
        (lambda: LdpcCode(7, [[0, 1], [2, 2]]), "check 1 lists a column twice"),
        (lambda: LdpcCode(7, [[0, 1.5]]), "whole numbers"),
        (lambda: LdpcCode(7.5, HAMMING), "`length`"),
        (lambda: LdpcCode(7, [0, 1]), "whole numbers"),
        (lambda: LdpcCode(7, [[0, 1], []]), "check 1 is empty"),
        (lambda: LdpcCode(7, []), "1 to 8,192 checks"),
        (lambda: LdpcCode(10**9, [[0, 1]]), "2 to 8,192 columns"),
        (lambda: LdpcCode(2, [[0], [1]]), "no bit free"),
        (lambda: LdpcCode(4, HAMMING, (0, 4, 5)), "do not determine the punctured"),
        (lambda: LdpcCode(7, HAMMING).shortened(4), "from 0 to 3"),
        (lambda: LdpcCode.from_matrix([1, 1]), "shaped"),
        (lambda: LdpcCode.from_matrix([[1, 1], [1]]), "differ in length"),
        (lambda: LdpcCode.from_matrix([[1, 2]]), "zeros and ones"),
        (lambda: LdpcCode.from_protograph(BASE, 2), "from 3 up"),
        (lambda: LdpcCode.from_protograph(BASE, 10**6), "8,192"),
        (lambda: LdpcCode.from_protograph(BASE, 9, seed=-1), "`seed`"),
        (lambda: LdpcCode.from_protograph(BASE, 9, punctured=[4]), "outside 0 to 3"),
        (lambda: LdpcCode.from_protograph([[1, -1]], 9), "edge counts"),
        (lambda: LdpcCode.from_protograph([[1, 0]], 9), "needs an edge"),
        (lambda: LdpcCode.from_protograph([[1, 1], [1]], 9), "differ in length"),
    ],
)
def test_a_bad_code_is_refused_with_its_cause(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"checks": [[0, 400]]}, "column 400"),
        ({"checks": [3]}, "code.checks"),
        ({"crc": "crc11"}, "no key"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(change, cause):
    table = Waveform.load("ldpc").to_dict()
    with pytest.raises(InputError, match=cause):
        Waveform.from_dict(table | {"code": table["code"] | change})
