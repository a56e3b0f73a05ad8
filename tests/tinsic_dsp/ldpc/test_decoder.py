import itertools

import numpy as np
import pytest
from scipy.special import logsumexp

from tests.air import PAPER, awgn_llrs, random_payloads
from tinsic_dsp import InputError, Waveform
from tinsic_dsp.ldpc import LdpcCode, SumProductDecoder
from tinsic_dsp.ldpc.reference import sum_product

CODE = Waveform.load("ldpc").code


def noisy(code, count, ebn0_db, seed=0):
    rng = np.random.default_rng(seed)
    payloads = random_payloads(rng, count, code.payload_bits)
    return payloads, awgn_llrs(rng, code, payloads, ebn0_db)


@pytest.mark.parametrize("punctured", [[], [1]])
def test_the_kernel_matches_the_reference(punctured):
    code = LdpcCode.from_protograph([[1, 2, 0, 0], [1, 1, 1, 1]], 12, punctured=punctured)
    _, llrs = noisy(code, 40, 0.0)  # more rows than lanes, and they finish at different times
    result = SumProductDecoder(code, 6, tolerance=0).decode(llrs)
    assert result.ok.any()
    assert not result.ok.all()
    for row, channel in enumerate(llrs):
        whole = np.zeros(code.graph.columns)
        whole[code.graph.sent] = channel
        expected, ok = sum_product(code.checks, whole, 6)
        assert ok == result.ok[row]
        assert np.tanh(result.llrs[row] / 2) == pytest.approx(
            np.tanh(expected[code.graph.sent] / 2), abs=1e-4
        )


def test_the_soft_output_of_one_check_is_the_exact_posterior():
    code = LdpcCode(5, [range(5)])
    _, llrs = noisy(code, 20, 0.0)
    codewords = code.encode(list(itertools.product((0, 1), repeat=4)))
    scores = -(llrs @ codewords.T)[:, :, None]
    exact = logsumexp(scores, 1, 1 - codewords) - logsumexp(scores, 1, codewords)
    assert SumProductDecoder(code).decode(llrs).llrs == pytest.approx(exact, abs=1e-3)


def test_a_row_does_not_depend_on_its_neighbours():
    decoder, (_, llrs) = SumProductDecoder(CODE), noisy(CODE, 50, 0.5)
    together = decoder.decode(llrs)
    for row in (0, 17, 49):
        assert (decoder.decode(llrs[row, None]).llrs[0] == together.llrs[row]).all()


def test_giving_up_early_saves_iterations_on_noise_and_loses_few_codewords():
    eager, patient = SumProductDecoder(CODE), SumProductDecoder(CODE, tolerance=0)
    _, llrs = noisy(CODE, 500, 1.0)
    assert eager.decode(llrs).ok.sum() >= 0.98 * patient.decode(llrs).ok.sum()
    noise = 2 * np.random.default_rng(0).standard_normal((100, 400))
    assert eager.decode(noise).iterations.mean() < 0.6 * patient.decode(noise).iterations.mean()


@pytest.mark.parametrize("scale", [1e-30, 1, 1e30])
def test_the_codes_own_decoder_needs_no_scale_and_refuses_the_wrong_sign(scale):
    payloads, llrs = noisy(CODE, 100, 3.5)
    rows, found = CODE.decode(scale * np.vstack([-llrs, llrs]))
    assert rows.tolist() == list(range(100, 200))
    assert (found == payloads).all()


@pytest.mark.filterwarnings("error")
def test_rows_of_zeros_nan_and_infinity():
    payloads, llrs = noisy(CODE, 5, 6.0)
    certain = np.inf * (1 - 2.0 * CODE.encode(payloads))
    llrs[0], llrs[1, 7], llrs[2], llrs[3, :9] = 0, np.nan, certain[2], certain[3, :9]
    result = SumProductDecoder(CODE).decode(llrs)
    assert result.ok.tolist() == [False, False, True, True, True]
    assert np.isfinite(result.llrs).all()
    rows, found = CODE.decode(llrs)
    assert (rows.tolist(), found.tolist()) == ([2, 3, 4], payloads[2:].tolist())
    assert CODE.decode(llrs[:0])[1].shape == (0, 100)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: CODE.decode(np.zeros(400)), r"shaped \(batch, 400\)"),
        (lambda: CODE.decode(np.zeros((1, 400), complex)), "must be real"),
        (lambda: SumProductDecoder(CODE, 0), "`iterations`"),
        (lambda: SumProductDecoder(CODE, tolerance=np.nan), "`tolerance`"),
        (lambda: SumProductDecoder(PAPER.code), "not a PolarCode"),
    ],
)
def test_bad_arguments_are_refused(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


@pytest.mark.slow
@pytest.mark.parametrize("ebn0_db", [0.5, 1.5])
def test_the_error_rate_matches_an_independent_decoder(ebn0_db):
    """Roffe's `ldpc` package floods, so it gets twice the iterations of our layered schedule."""
    peer = pytest.importorskip("ldpc").BpDecoder(
        CODE.graph.matrix(),
        error_rate=0.1,
        max_iter=100,
        bp_method="product_sum",
        input_vector_type="received_vector",
    )
    payloads, llrs = noisy(CODE, 1500, ebn0_db)
    theirs = np.empty(len(llrs), bool)
    for row, codeword in enumerate(CODE.encode(payloads)):
        peer.update_channel_probs(1 / (1 + np.exp(np.abs(llrs[row], dtype=float))))
        theirs[row] = (peer.decode((llrs[row] < 0).astype(np.uint8)) == codeword).all()
    result = SumProductDecoder(CODE, 50, tolerance=0).decode(llrs)
    ours = result.ok & (result.payloads == payloads).all(axis=1)
    print(f"{ebn0_db} dB: {(~ours).sum()} errors, and {(~theirs).sum()} by the peer")
    assert 0.03 < 1 - theirs.mean() < 0.7
    assert (ours != theirs).mean() < 0.025
    assert 1 - ours.mean() == pytest.approx(1 - theirs.mean(), rel=0.1)
