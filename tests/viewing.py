"""Asking a live view for its pages, as a browser would."""

import http.client
import json
import re
import subprocess
from contextlib import closing, contextmanager
from urllib.parse import urlsplit

from tests.commands import ROOT, TINSIC


def fetch(url, path="/", method="GET", **headers):
    """The status, the body and the headers of the answer."""
    with closing(http.client.HTTPConnection(urlsplit(url).netloc, timeout=300)) as connection:
        named = {name.replace("_", "-"): value for name, value in headers.items()}
        connection.request(method, path, headers=named)
        answer = connection.getresponse()
        return answer.status, answer.read().decode(), answer.headers


def ask(url, path):
    status, body, _ = fetch(url, path)
    assert status == 200, body
    return json.loads(body)


def gauges_of(scene):
    return {gauge["name"]: gauge for gauge in scene["gauges"]}


@contextmanager
def receiving(*words, **options):
    """Gives `tinsic receive --view` as a running program, and the address of its page."""
    command = [*TINSIC, "receive", *map(str, words), "--view", "127.0.0.1:0"]
    options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "cwd": ROOT} | options
    with subprocess.Popen(command, **options) as program:
        try:
            lines = map(bytes.decode, program.stderr)
            yield program, next(url for line in lines for url in re.findall(r"http://\S+", line))
        finally:
            program.kill()
