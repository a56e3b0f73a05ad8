from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.air import NR, as_set, awgn_llrs, bpsk, code_of, random_payloads
from tinsic_dsp import InputError
from tinsic_dsp.polar import Crc, ListDecoder, PolarCode
from tinsic_dsp.polar.candidates import LIST_SIZES
from tinsic_dsp.polar.code import LENGTHS
from tinsic_dsp.polar.reference import ReferenceDecoder

AFF3CT_FRAMES = 40_000


def errors(result, payloads):
    return ~result.ok | (result.payloads != payloads).any(axis=1)


@pytest.mark.parametrize(
    ("list_size", "ebn0_db", "aff3ct"),
    [(64, 0.5, 0.174), (64, 1.0, 0.047), (64, 1.5, 0.0075), (32, 1.0, 0.067), (8, 1.0, 0.144)],
)
def test_the_frame_error_rate_matches_aff3ct(list_size, ebn0_db, aff3ct):
    rng, frames = np.random.default_rng(1), 20_000
    payloads = random_payloads(rng, frames)
    result = ListDecoder(NR.code, list_size).decode(awgn_llrs(rng, NR.code, payloads, ebn0_db))
    error = (aff3ct * (1 - aff3ct) * (1 / frames + 1 / AFF3CT_FRAMES)) ** 0.5
    assert errors(result, payloads).mean() == pytest.approx(aff3ct, abs=3 * error)


@pytest.mark.parametrize("list_size", LIST_SIZES)
def test_it_decides_as_the_reference_does(list_size):
    rng, code = np.random.default_rng(list_size), code_of(128, 40)
    payloads = random_payloads(rng, 60, 40)
    llrs = awgn_llrs(rng, code, payloads, 0.5)
    fast, plain = (kind(code, list_size).decode(llrs) for kind in (ListDecoder, ReferenceDecoder))
    assert 0 < errors(plain, payloads).sum() < 60
    # Rounding the LLRs may tip a near tie.
    assert (errors(fast, payloads) != errors(plain, payloads)).sum() <= 2


@given(st.sets(st.integers(0, 63), min_size=2, max_size=6), st.integers(0, 2**32))
def test_a_list_that_holds_every_codeword_finds_the_likeliest(positions, seed):
    code = PolarCode(64, tuple(positions), Crc(1, 1, 1))
    every = (np.arange(2**code.payload_bits)[:, None] >> np.arange(code.payload_bits)) & 1
    # These have a mean magnitude of 32, and so reach the tree unrounded.
    rng = np.random.default_rng(seed)
    offsets = rng.integers(0, 30, 32)
    llrs = rng.permutation(np.r_[32 + offsets, 32 - offsets]) * rng.choice([-1, 1], 64)
    result = ListDecoder(code, 64).decode(llrs[None])
    assert result.ok[0]
    assert bpsk(code, result.payloads)[0] @ llrs == (bpsk(code, every) @ llrs).max()


@pytest.mark.parametrize("list_size", LIST_SIZES)
@pytest.mark.parametrize("length", LENGTHS)
def test_extreme_llrs(length, list_size):
    rng, code = np.random.default_rng(length), code_of(length)
    payload = random_payloads(rng, 1, code.payload_bits)
    clean, some = bpsk(code, payload)[0], rng.permutation(length) < length // 16
    flipped = np.where(np.arange(length) == 3, -0.5, 1) * clean
    decodable = [
        *(clean * size for size in (np.inf, 3.4e38, 1e-30, 1e-45)),
        np.where(some, 0, clean),
        np.where(some, 0, clean * np.inf),
        np.where(some, -1e-30 * clean, clean),
        *(np.where(some, size * clean, flipped) for size in (np.inf, 1e30)),
        np.where(some, 1e-20 * clean, 1e20 * clean),
    ]
    hopeless = [0 * clean, np.where(np.arange(length) == 7, np.nan, clean), clean * np.nan]
    result = ListDecoder(code, list_size).decode(np.array(decodable + hopeless, np.float32))
    assert result.ok.tolist() == len(decodable) * [True] + len(hopeless) * [False]
    assert (result.payloads[result.ok] == payload).all()


@pytest.mark.parametrize("size", [1e3, 1e30, np.inf])
def test_known_bits_help_and_do_not_drown_the_others(size):
    rng = np.random.default_rng(2)
    payloads = random_payloads(rng, 500)
    llrs = awgn_llrs(rng, NR.code, payloads, 0.5)
    helped = np.where(rng.random(llrs.shape) < 0.05, size * bpsk(NR.code, payloads), llrs)
    decoder = ListDecoder(NR.code)
    with_help, without = (errors(decoder.decode(x), payloads).sum() for x in (helped, llrs))
    assert with_help < without / 2


@pytest.mark.parametrize(("length", "crc"), [(128, "crc11"), (101, "crc11"), (131, "none")])
def test_the_whole_list_is_the_references(length, crc):
    rng, code = np.random.default_rng(length), code_of(length, 30, crc)
    llrs = awgn_llrs(rng, code, random_payloads(rng, 20, 30), 1.0)
    decoder = ListDecoder(code, 16)
    fast, best = decoder.decode_list(llrs), decoder.decode(llrs)
    shared = 0
    for row, codewords, metrics in zip(llrs, fast.codewords, fast.metrics, strict=True):
        plain, costs = ReferenceDecoder(code, 16).final_list(row.astype(float))
        ours, theirs = np.nonzero((codewords[:, None] == plain).all(axis=2))
        assert metrics[ours] == pytest.approx(costs[theirs], rel=1e-5)
        shared += len(ours)
    assert shared > 0.9 * 20 * 16  # rounding the LLRs may tip a near tie
    assert (np.diff(fast.metrics) >= 0).all()
    assert (code.encode(fast.payloads[fast.ok]) == fast.codewords[fast.ok]).all()
    assert (fast.ok.any(axis=1) == best.ok).all()
    assert (fast.payloads[np.arange(20), fast.ok.argmax(axis=1)] == best.payloads)[best.ok].all()


class TieWatcher(ReferenceDecoder):
    """Notes whether the list was ever cut between two equal metrics."""

    tied = False

    def _decide_bit(self, llrs, metrics, position):
        costs, size = np.sort(np.r_[metrics, metrics + abs(llrs)]), self.list_size
        if self._is_info[position] and len(costs) > size:
            self.tied |= costs[size - 1] == costs[size]
        return super()._decide_bit(llrs, metrics, position)


@pytest.mark.parametrize("list_size", [1, 4, 8])
def test_any_pattern_of_frozen_bits_keeps_exactly_the_references_paths(list_size):
    rng, compared = np.random.default_rng(list_size), 0
    leaves = ["0000", "0001", "0111", "1111", "1010", "01111111", 8 * "0", 16 * "1"]
    for length in 40 * [32, 64]:
        pattern = "1" + "".join(rng.choice(leaves, 16))[1:length]
        code = PolarCode(length, tuple(np.flatnonzero(list(map(int, pattern)))), Crc.named("none"))
        # A mean magnitude of 32 reaches the tree unrounded.
        offsets = rng.integers(0, 32, length // 2)
        llrs = rng.permutation(np.r_[32 + offsets, 32 - offsets]) * rng.choice([-1.0, 1.0], length)
        plain = TieWatcher(code, list_size)
        codewords, _ = plain.final_list(llrs)
        if not plain.tied:
            (fast,) = ListDecoder(code, list_size).decode_list([llrs]).codewords
            assert as_set(fast) == as_set(codewords), pattern
            compared += 1
    assert compared >= 5


def test_the_list_of_a_small_code_holds_every_codeword_unless_the_llrs_say_nothing():
    result = ListDecoder(code_of(40, 3, "none")).decode_list([[1.0] * 40, [0.0] * 40])
    assert len(np.unique(result.payloads[0], axis=0)) == 8
    assert result.ok.sum(axis=1).tolist() == [8, 0]
    assert np.isinf(result.metrics[1]).all()


def test_threads_share_a_decoder():
    rng, decoder = np.random.default_rng(3), ListDecoder(NR.code)
    batches = [awgn_llrs(rng, NR.code, random_payloads(rng, 300), 1.0) for _ in range(4)]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(decoder.decode, batches))
    for batch, result in zip(batches, together, strict=True):
        assert (decoder.decode(batch).payloads == result.payloads).all()


def test_an_empty_batch_gives_an_empty_result():
    result = ListDecoder(NR.code).decode(np.zeros((0, 512), np.float32))
    assert (result.payloads.shape, result.ok.shape) == ((0, 100), (0,))


@pytest.mark.parametrize("llrs", [np.zeros(512), np.zeros((1, 256)), np.zeros((1, 512), complex)])
def test_what_is_not_a_batch_of_llrs_is_refused(llrs):
    with pytest.raises(InputError, match=r"shaped \(batch, 512\)"):
        ListDecoder(NR.code).decode(llrs)


@pytest.mark.parametrize("list_size", [0, 3, 512])
def test_other_list_sizes_are_refused(list_size):
    with pytest.raises(InputError, match="power of two from 1 to 256"):
        ListDecoder(NR.code, list_size)
