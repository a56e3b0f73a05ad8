"""A read-only web server in a thread of its own, built on Tornado."""

import asyncio
import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, replace
from functools import lru_cache
from importlib.resources import files
from pathlib import PurePath
from queue import SimpleQueue
from typing import Any

import msgspec
from tornado.httpserver import HTTPServer
from tornado.iostream import IOStream
from tornado.netutil import bind_sockets
from tornado.web import Application, RequestHandler

from flowgraphs.view.address import Address
from tinsic_dsp import InputError

_MOST_CONNECTIONS = 48  # each can hold one unread answer; the oldest makes room for a new one
_LARGEST_REQUEST = 1 << 16
_IDLE_SECONDS = 30
LONGEST_REST = 2.0  # seconds; an answer that had to compile is no guide to the next one's cost
_NAP_SECONDS = 0.1
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'; require-trusted-types-for 'script'",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


@dataclass(frozen=True)
class Route:
    """A function from a query to JSON. It raises InputError for one that it cannot answer.

    After each answer the route rests, for up to LONGEST_REST, so that it takes the fraction
    `duty()` of a core however many browsers ask.
    """

    answer: Callable[[Mapping[str, str]], Any]
    duty: Callable[[], float]


class PageServer:
    """Serves the files of `page/`, and each of the `routes` under its name."""

    def __init__(self, address: Address, routes: Mapping[str, Route]) -> None:
        try:
            self._sockets = bind_sockets(address.port, address.host)
        except (OSError, UnicodeError) as error:
            raise InputError(
                f"cannot serve the view at {address.host}:{address.port}: "
                f"{getattr(error, 'strerror', error)}; choose a free port on this computer"
            ) from None
        self.address = replace(address, port=self._sockets[0].getsockname()[1])
        self._queues = {name: _RouteQueue(route) for name, route in routes.items()}
        self._loop, self._closing = asyncio.new_event_loop(), asyncio.Event()
        self._thread = threading.Thread(target=self._run, name="live view", daemon=True)
        self._thread.start()

    def close(self) -> None:
        """Drop the connections, and free the port."""
        self._loop.call_soon_threadsafe(self._closing.set)
        self._thread.join()

    def _run(self) -> None:
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._serve())

    async def _serve(self) -> None:
        context = {"address": self.address, "queues": self._queues}
        application = Application([("/(.*)", _Handler, context)], log_function=lambda _: None)
        server = _BoundedServer(
            application,
            max_header_size=_LARGEST_REQUEST,
            max_buffer_size=2 * _LARGEST_REQUEST,
            idle_connection_timeout=_IDLE_SECONDS,
            body_timeout=_IDLE_SECONDS,
        )
        server.add_sockets(self._sockets)
        await self._closing.wait()
        server.stop()
        for queue in self._queues.values():
            queue.close()
        await server.close_all_connections()


class _BoundedServer(HTTPServer):
    def initialize(self, *values: Any, **named: Any) -> None:
        super().initialize(*values, **named)
        self._streams: deque[IOStream] = deque()

    def handle_stream(self, stream: IOStream, address: tuple[Any, ...]) -> None:
        self._streams = deque([*(other for other in self._streams if not other.closed()), stream])
        if len(self._streams) > _MOST_CONNECTIONS:
            self._streams.popleft().close()
        super().handle_stream(stream, address)


class _RouteQueue:
    """Answers a route's queries one at a time, in a thread, so that the others stay quick.

    It is not an executor's thread, because Python would wait at exit for that one's last answer.
    """

    def __init__(self, route: Route) -> None:
        self._route = route
        self._waiting: SimpleQueue[tuple[Mapping[str, str], Future[bytes]] | None] = SimpleQueue()
        self._closing = threading.Event()
        threading.Thread(target=self._work, name="live view", daemon=True).start()

    def ask(self, query: Mapping[str, str]) -> "asyncio.Future[bytes]":
        answer: Future[bytes] = Future()
        self._waiting.put((query, answer))
        return asyncio.wrap_future(answer)

    def close(self) -> None:
        self._closing.set()
        self._waiting.put(None)

    def _work(self) -> None:
        while (task := self._waiting.get()) and not self._closing.is_set():
            query, answer = task
            if answer.set_running_or_notify_cancel():
                began = time.thread_time()
                try:
                    value = self._route.answer(query)
                    answer.set_result(msgspec.json.encode(value, enc_hook=_from_numpy))
                except Exception as error:
                    answer.set_exception(error)
                self._rest_after(time.thread_time() - began)

    def _rest_after(self, work_seconds: float) -> None:
        """The duty is read again and again, since it rises when the run ends."""
        began = time.monotonic()
        while True:
            rest = min(work_seconds * (1 / self._route.duty() - 1), LONGEST_REST)
            left = began + rest - time.monotonic()
            if left <= 0 or self._closing.wait(min(left, _NAP_SECONDS)):
                return


class _Handler(RequestHandler):
    SUPPORTED_METHODS = ("GET", "HEAD")

    def initialize(self, address: Address, queues: Mapping[str, _RouteQueue]) -> None:
        self._address, self._queues = address, queues
        self._pending: asyncio.Future[bytes] | None = None

    def set_default_headers(self) -> None:
        for name, value in _HEADERS.items():
            self.set_header(name, value)

    def compute_etag(self) -> None:
        """Nothing is cached, so no answer needs to be hashed."""

    def on_connection_close(self) -> None:
        if self._pending:
            self._pending.cancel()  # or else the queries of browsers that have gone would pile up

    def log_exception(self, *_exception: object) -> None:
        """A stranger's bad request is answered, and is no concern of the terminal."""

    async def get(self, name: str) -> None:
        if self._is_foreign(name):
            self._refuse(403, f"This page is served only as {self._address.url}, to itself.")
        elif name in self._queues:
            await self._answer(self._queues[name])
        else:
            self._send_file(name or "index.html")

    head = get

    def _is_foreign(self, name: str) -> bool:
        headers = self.request.headers
        host = headers.get("Host", "")
        # A link from another site may open the page, but that site may not load any part of it.
        is_embedded = name and headers.get("Sec-Fetch-Site", "none") not in ("same-origin", "none")
        return not (
            self._address.is_named_by(host)
            and headers.get("Origin", f"http://{host}") == f"http://{host}"
            and not is_embedded
        )

    async def _answer(self, queue: _RouteQueue) -> None:
        query = {key: self.get_query_argument(key) for key in self.request.query_arguments}
        try:
            self._pending = queue.ask(query)
            self._send(await self._pending, "application/json")
        except asyncio.CancelledError:
            self._refuse(503, "The view has closed.")
        except InputError as error:
            self._refuse(400, str(error))
        except Exception as error:  # such as from a user's block; the receiver must go on
            _warn_once(reason := f"{type(error).__name__}: {error}")
            self._refuse(500, reason)

    def _send_file(self, name: str) -> None:
        page = {file.name: file for file in files("flowgraphs.view").joinpath("page").iterdir()}
        if name in page and (kind := _TYPES.get(PurePath(name).suffix)):
            self._send(page[name].read_bytes(), kind)
        else:
            self._refuse(404, "There is no such page.")

    def _refuse(self, status: int, reason: str) -> None:
        self.set_status(status)
        self._send(reason.encode(errors="replace"), "text/plain")

    def _send(self, body: bytes, kind: str) -> None:
        self.set_header("Content-Type", f"{kind}; charset=utf-8")
        self.write(body)


def _from_numpy(value: Any) -> Any:
    return value.tolist()


@lru_cache(maxsize=16)  # a browser asks again and again
def _warn_once(reason: str) -> None:
    logging.getLogger(__name__).warning("the live view could not answer: %s", reason)
