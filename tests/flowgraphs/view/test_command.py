import signal
import subprocess
import time

import pytest

from tests.air import RECORDINGS
from tests.viewing import ask, gauges_of, receiving

LIGHT = RECORDINGS / "light.sigmf-meta", "--waveform", RECORDINGS / "nr.toml"


def test_the_view_changes_nothing_that_is_printed(tinsic):
    plain, watched = (tinsic("receive", *LIGHT, "--json", *x) for x in ((), ("--view", "0")))
    assert watched.json_lines == plain.json_lines != []
    assert "the live view is at http://127.0.0.1:" in watched.err


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ((*LIGHT, "--view", "0.0.0.0:0"), "accept the risk with --insecure"),
        ((*LIGHT, "--view", "here"), "write it as 127.0.0.1:8080"),
        ((*LIGHT, "--linger", "3"), "add --view"),
        (("tcp://127.0.0.1:1", "--throttle"), "leave out --throttle"),
    ],
)
def test_bad_options_are_refused(tinsic, words, reason):
    assert reason in tinsic("receive", *words).refusal


def test_a_throttled_file_takes_as_long_as_it_lasts(tinsic, tmp_path):
    (path := tmp_path / "quiet.cf32").write_bytes(bytes(8 * 30_000))
    assert "add --sample-rate" in tinsic("receive", path, "--throttle").refusal
    began = time.monotonic()
    assert tinsic("receive", path, "--throttle", "--sample-rate", "100k").code == 0
    assert time.monotonic() - began >= 0.3


@pytest.mark.slow
def test_a_stream_is_shown_as_it_comes_and_the_page_lingers():
    words = "-", *LIGHT[1:], "--format", "cf32", "--sample-rate", "1k", "--linger", 600
    with receiving(*words, stdin=subprocess.PIPE) as (program, url):
        assert ask(url, "/scene")["total_frames"] == 0
        program.stdin.write(3 * (RECORDINGS / "light.sigmf-data").read_bytes())
        program.stdin.flush()
        while not (scene := ask(url, "/scene"))["total_messages"]:
            time.sleep(0.05)
        assert not scene["has_ended"]
        program.stdin.close()
        assert any(b"the view stays at" in line for line in program.stderr)
        assert gauges_of(ask(url, "/scene"))["Pace"]["value"] == "Keeps up"
        program.send_signal(signal.SIGTERM)
        assert program.wait() == 0
