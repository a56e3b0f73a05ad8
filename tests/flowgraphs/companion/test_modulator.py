import io
import json
import re

import numpy as np
import pytest

from flowgraphs.companion.modulator import Modulator, serve
from flowgraphs.companion.readings import ReadingSource
from tinsic_dsp import InputError, Waveform, unpack_bytes


def test_a_burst_is_that_of_the_burst_command(tinsic, tmp_path):
    tinsic("burst", path := tmp_path / "x.cf32", "--text", "hello")
    first, samples = Modulator("sensor", 2.5, 0.35).burst(b"hello", 77)
    assert first == 77
    np.testing.assert_allclose(0.99 * samples, np.fromfile(path, np.complex64), atol=1e-6)


def test_a_slotted_burst_waits_for_its_slot_to_a_fraction_of_a_sample():
    """A grid of 2.3 samples a symbol is every tenth sample of one of 23, on which slots begin."""
    coarse, fine = (Modulator("paper", rate, 0.35, True, seed=1) for rate in (2.3, 23))
    for earliest in (0, 50_000, 1_000_000):
        first, samples = coarse.burst(bytes(range(13)), earliest)
        exact_first, exact = fine.burst(bytes(range(13)), 10 * earliest)
        assert earliest <= first < earliest + 2.3 * 30_000
        assert (exact_first / 23 + 10) % 30_000 % 512 == 0
        expected = np.pad(exact, 10)[10 + 10 * first - exact_first :: 10][: len(samples)]
        np.testing.assert_allclose(samples, expected, atol=0.03)


def test_slots_need_a_continuous_stream():
    with pytest.raises(InputError, match="has slots"):
        Modulator("paper", 2.5, 0.35, continuous=False)


@pytest.mark.parametrize(
    ("whole", "data", "cause"),
    [(False, bytes(13), "at most 12"), (True, bytes(12), "13 bytes"), (True, b"\x10" * 13, "100")],
)
def test_a_message_that_does_not_fit_is_refused_and_the_next_is_sent(whole, data, cause):
    requests = [{"data": x.hex(), "earliest": 0} for x in (data, bytes(12 + whole))]
    lines, answers = io.BytesIO("\n".join(map(json.dumps, requests)).encode()), io.BytesIO()
    serve(Modulator("sensor", 2.5, 0.35, whole), lines, answers)
    _, refusal, head, samples = answers.getvalue().split(b"\n", 3)
    assert cause in json.loads(refusal)["error"]
    assert len(samples) == 8 * json.loads(head)["samples"]


def test_readings_are_text_and_differ(caplog):
    frames = ReadingSource(Waveform.load("sensor"), users=5, frames=2).work()
    texts = {data.decode() for packets in frames for data in unpack_bytes(packets.payloads)}
    assert len(texts) == 10
    assert all(re.fullmatch(r"[a-z]+\d+ .+", text) for text in texts)
    assert not caplog.records
    next(ReadingSource(Waveform.load("paper")).work())
    assert "no scrambler" in caplog.text
