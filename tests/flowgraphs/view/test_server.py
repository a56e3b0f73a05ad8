import socket
import sys
import time
from contextlib import ExitStack, closing
from urllib.parse import urlsplit

import pytest

from flowgraphs.view.address import Address
from flowgraphs.view.server import PageServer, Route
from tests.commands import run_program
from tests.viewing import ask, fetch
from tinsic_dsp import InputError


def fail(_query):
    raise RuntimeError("a block broke")


@pytest.fixture
def url():
    answers = {"echo": dict, "large": lambda _: "x" * 4_000_000, "fail": fail}
    routes = {name: Route(answer, lambda: 1.0) for name, answer in answers.items()}
    with closing(PageServer(Address.parse("0"), routes)) as server:
        yield server.address.url


@pytest.mark.parametrize(
    ("text", "url"),
    [
        ("8080", "http://127.0.0.1:8080/"),
        (":8080", "http://127.0.0.1:8080/"),
        ("http://LocalHost:81/", "http://localhost:81/"),
        ("[::1]:8080", "http://[::1]:8080/"),
    ],
)
def test_addresses_are_read_as_people_write_them(text, url):
    assert Address.parse(text).url == url


@pytest.mark.parametrize("text", ["", "localhost", "a:x", ":65536", "tcp://[::1]:1", "٣"])
def test_a_wrong_address_is_refused(text):
    with pytest.raises(InputError, match=r"write it as 127\.0\.0\.1:8080"):
        Address.parse(text)


@pytest.mark.parametrize("host", ["0.0.0.0", "[::]", "192.0.2.1", "127.0.0.1.example"])
def test_another_host_needs_insecure(host):
    with pytest.raises(InputError, match="not a loopback address"):
        Address.parse(f"{host}:80")
    assert not Address.parse(f"{host}:80", insecure=True).is_loopback


def test_an_open_address_answers_to_numbers_and_its_own_names_only():
    address = Address.parse("0.0.0.0:8080", insecure=True)
    assert address.is_named_by("192.0.2.1:9000")
    assert address.is_named_by(f"{socket.gethostname()}:8080")
    assert not address.is_named_by("rebound.example:8080")


def test_a_port_in_use_is_refused_and_a_closed_one_is_free(url):
    with pytest.raises(InputError, match="choose a free port"):
        PageServer(Address.parse(url), {})
    (first := PageServer(Address.parse("0"), {})).close()
    with closing(PageServer(first.address, {})) as second:
        assert fetch(second.address.url)[0] == 200


def test_the_page_may_load_nothing_from_elsewhere(url):
    status, body, headers = fetch(url)
    assert (status, headers.get_content_type()) == (200, "text/html")
    assert "tinsic" in body
    assert "default-src 'self'" in headers["Content-Security-Policy"]
    assert "Access-Control-Allow-Origin" not in headers


@pytest.mark.parametrize("path", ["/", "/echo", "/main.js"])
@pytest.mark.parametrize(
    ("name", "value", "status"),
    [
        ("Host", "localhost:{port}", 200),
        ("Host", "rebound.example:{port}", 403),
        ("Host", "localhost.example:{port}", 403),
        ("Host", "127.0.0.1:1", 403),
        ("Origin", "http://127.0.0.1:{port}", 200),
        ("Origin", "http://127.0.0.1:1", 403),
        ("Origin", "http://other.example", 403),
        ("Origin", "null", 403),
    ],
)
def test_another_host_or_origin_is_refused(url, path, name, value, status):
    assert fetch(url, path, **{name: value.format(port=urlsplit(url).port)})[0] == status


def test_another_site_may_link_to_the_page_but_not_load_its_data(url):
    assert fetch(url, "/", Sec_Fetch_Site="cross-site")[0] == 200
    assert fetch(url, "/echo", Sec_Fetch_Site="cross-site")[0] == 403


@pytest.mark.parametrize("method", ["POST", "PUT", "DELETE", "OPTIONS"])
def test_nothing_can_be_changed(url, method):
    assert fetch(url, "/echo", method)[0] == 405


@pytest.mark.parametrize("path", ["/../server.py", "/%2e%2e/server.py", "/page/main.js", "/%00"])
def test_only_the_pages_files_are_served(url, path):
    assert fetch(url, path)[0] == 404


def test_a_failing_route_is_reported_and_the_server_goes_on(url, caplog):
    assert fetch(url, "/fail")[:2] == (500, "RuntimeError: a block broke")
    assert "a block broke" in caplog.text
    assert ask(url, "/echo?a=1") == {"a": "1"}


def test_idle_and_stalled_readers_are_dropped_for_a_new_one(url):
    place = urlsplit(url)
    with ExitStack() as stack:
        peers = [
            stack.enter_context(socket.create_connection((place.hostname, place.port), 60))
            for _ in range(60)
        ]
        peers[-1].sendall(f"GET /large HTTP/1.1\r\nHost: {place.netloc}\r\n\r\n".encode())
        assert ask(url, "/echo") == {}
        assert peers[0].recv(1) == b""


@pytest.mark.slow
def test_an_answer_that_is_under_way_does_not_hold_up_the_exit():
    program = """if True:
        import socket, threading
        from flowgraphs.view.address import Address
        from flowgraphs.view.server import PageServer, Route

        began = threading.Event()
        endless = Route(lambda _: began.set() or threading.Event().wait(), lambda: 1.0)
        server = PageServer(Address.parse("0"), {"peel": endless})
        port = server.address.port
        with socket.create_connection(("127.0.0.1", port)) as peer:
            peer.sendall(b"GET /peel HTTP/1.1\\r\\nHost: localhost:%d\\r\\n\\r\\n" % port)
            began.wait()
            server.close()
    """
    outcome = run_program(sys.executable, "-c", program)
    assert (outcome.code, outcome.err) == (0, "")


def test_a_rest_ends_when_the_duty_rises(monkeypatch):
    monkeypatch.setattr("flowgraphs.view.server.LONGEST_REST", 1e9)
    duties = iter([1e-12])
    route = Route(lambda _: sum(range(10**6)), lambda: next(duties, 1.0))
    with closing(PageServer(Address.parse("0"), {"work": route})) as server:
        assert ask(server.address.url, "/work") == ask(server.address.url, "/work")


def test_a_route_rests_in_proportion_to_its_work():
    began = []

    def work(_query):
        began.append(time.monotonic())
        until = time.thread_time() + 0.01
        while time.thread_time() < until:
            pass

    with closing(PageServer(Address.parse("0"), {"work": Route(work, lambda: 0.1)})) as server:
        for _ in range(2):
            ask(server.address.url, "/work")
    assert began[1] - began[0] >= 0.09
