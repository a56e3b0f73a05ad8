import json

import numpy as np
import pytest

from blocks.iq.truth_scorer import TruthScorer
from blocks.runtime import run_block
from tinsic_dsp import InputError, Waveform
from tinsic_dsp.frames import Decoded
from tinsic_dsp.payloads import from_hex

WAVEFORM = Waveform.load("paper")
SENT = {0: [1, 2], 1: [3, 4, 0xAB], 3: [6]}
LINES = [
    json.dumps({"frame": frame, "slot": 0, "payload": f"{number:025X}"})
    for frame, numbers in SENT.items()
    for number in numbers
]


def decoded(frame, numbers):
    payloads = np.array([from_hex(f"{number:025x}", 100) for number in numbers]).reshape(-1, 100)
    zeros = np.zeros(len(numbers), int)
    return Decoded(frame, zeros, payloads, zeros, zeros.reshape(-1, 1, 1), zeros)


def score(path, heard):
    scorer = TruthScorer(WAVEFORM, path)
    run_block(scorer, [decoded(*item) for item in heard.items()])
    return scorer.score.sent, scorer.score.missed, scorer.score.false_alarms, scorer.shift


@pytest.mark.parametrize(
    ("heard", "expected"),
    [
        (SENT, (6, 0, 0, 0)),
        ({0: [1, 9], 1: [3, 1], 2: []}, (6, 4, 2, 0)),
        ({0: [], 3: [6]}, (6, 5, 0, 0)),
        ({0: [9], 1: [8]}, (6, 6, 2, None)),
        ({0: [3, 4], 2: [6]}, (6, 3, 0, 1)),
        ({0: [], 5: [1, 2], 6: [3]}, (6, 3, 0, -5)),
    ],
    ids=["all", "wrong-frame", "gap", "none", "began-late", "began-early"],
)
@pytest.mark.parametrize("order", [1, -1])
def test_counts(heard, expected, order, tmp_path):
    (path := tmp_path / "truth").write_text("\n".join(LINES[::order]))
    assert score(path, heard) == expected


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(encoding, tmp_path):
    (path := tmp_path / "truth").write_bytes("\r\n".join([*LINES, "", ""]).encode(encoding))
    assert score(path, SENT) == (6, 0, 0, 0)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("frame,slot,payload", "JSON object"),
        ('{"frame": 4}', "payload"),
        ('{"frame": 4, "payload": "ab"}', "25 hex digits"),
        ('{"frame": 4, "payload": "ab", "version": 2}', "version"),
    ],
)
def test_a_bad_line_is_named_before_anything_runs(line, cause, tmp_path):
    (path := tmp_path / "truth").write_text("\n".join([*LINES, line]))
    with pytest.raises(InputError, match=f"line 7: .*{cause}"):
        TruthScorer(WAVEFORM, path)
