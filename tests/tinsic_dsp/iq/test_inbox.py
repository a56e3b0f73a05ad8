import itertools
import time

import pytest

from tinsic_dsp.iq.storage import inbox
from tinsic_dsp.iq.storage.inbox import reading_ahead


def test_a_fast_feed_is_held_back_by_bytes_and_closed_at_the_end():
    made = []

    def feed():
        try:
            while True:
                made.append(True)
                yield bytes(1000)
        finally:
            made.append(False)

    with reading_ahead(feed(), limit=5000) as messages:
        assert len(list(itertools.islice(filter(None, messages), 20))) == 20
        time.sleep(0.02)
    assert len(made) <= 20 + 5 + 1
    assert made[-1] is False


def test_an_error_comes_after_the_messages_before_it():
    def feed():
        yield from (b"a", b"b")
        raise OSError("broken")

    taken = []
    with pytest.raises(OSError, match="broken"), reading_ahead(feed(), 1000) as messages:
        taken.extend(filter(None, messages))
    assert taken == [b"a", b"b"]


def test_a_feed_that_never_pauses_is_still_passed_on(monkeypatch):
    monkeypatch.setattr(inbox, "PAUSE_SECONDS", 60)

    def feed():
        for _ in range(2000):
            time.sleep(0.002)
            yield b"a"

    with reading_ahead(feed(), 1 << 20) as messages:
        assert 0 < len(list(iter(messages.__next__, None))) < 2000
