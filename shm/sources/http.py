"""HTTP push: a logger posts a message with a token, and gets 200 only once it is stored."""

import hmac
import json
import socket
import threading
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from typing import Any

from shm.config import Bridge
from shm.config.monitoring.sources import HttpSource
from shm.errors import InputError, ShmError
from shm.readers import options_of
from shm.sources.base import Sink, reason_of
from shm.sources.messages import MESSAGE_BYTES, SensorMap, TooLargeError, check_dates, sensors_in
from shm.sources.secrets import token

PATH = "/ingest"
_CONNECTIONS = 128
#: Messages that are held in memory at once.
_MESSAGES = 8
_TIMEOUT_S = 30


class HttpFeed:
    def __init__(self, bridge: Bridge, table: HttpSource) -> None:
        self.name = f"http {table.host}:{table.port}"
        self._table, self._options, self._map = table, options_of(bridge, table), SensorMap(bridge)
        self._expected = f"Bearer {token(table.token_env)}".encode()

    def run(self, sink: Sink, stop: threading.Event, once: bool) -> None:
        if once:  # the loggers keep what they could not deliver
            return
        try:
            server = _Server(self._table, self, sink, stop)
        except OSError as error:
            raise ShmError(f"cannot listen there ({error.strerror}). Choose another port.") from error
        with server:
            sink.report(None)
            while not stop.is_set():
                server.handle_request()

    def is_allowed(self, authorization: str) -> bool:
        return hmac.compare_digest(authorization.encode(errors="replace"), self._expected)

    def store(self, sink: Sink, content: bytes) -> int:
        stored = sink.accept(records := sensors_in(content, self._options, self._map, sink))
        check_dates(records)
        return stored


class _Server(ThreadingTCPServer):
    daemon_threads = True
    block_on_close = False
    allow_reuse_address = not hasattr(socket, "SO_EXCLUSIVEADDRUSE")  # on Windows it would share the port
    request_queue_size = 64
    timeout = 0.2

    def __init__(self, table: HttpSource, feed: HttpFeed, sink: Sink, stop: threading.Event) -> None:
        self.address_family = socket.AF_INET6 if ":" in table.host else socket.AF_INET
        self.feed, self.sink, self.stop = feed, sink, stop
        self.connections, self.messages = threading.Semaphore(_CONNECTIONS), threading.Semaphore(_MESSAGES)
        super().__init__((table.host, table.port), _Handler)

    def verify_request(self, request: Any, client_address: Any) -> bool:
        return self.connections.acquire(blocking=False)

    def process_request_thread(self, request: Any, client_address: Any) -> None:
        try:
            super().process_request_thread(request, client_address)
        finally:
            self.connections.release()

    def handle_error(self, request: Any, client_address: Any) -> None:
        """A logger that hangs up has had no answer, and will send again."""


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    protocol_version = "HTTP/1.1"
    timeout = _TIMEOUT_S
    disable_nagle_algorithm = True
    wbufsize = -1  # an answer's headers and body leave in one packet

    def log_message(self, format: str, *args: Any) -> None:
        """A request line may hold a secret."""

    def handle_expect_100(self) -> bool:
        is_admitted = self._admit() and super().handle_expect_100()
        self.wfile.flush()
        return is_admitted

    def _admit(self) -> bool:
        length = self.headers.get("Content-Length", "")
        if not self.server.feed.is_allowed(self.headers.get("Authorization", "")):
            self._answer(HTTPStatus.UNAUTHORIZED, error="Send the header Authorization: Bearer TOKEN.")
        elif self.path.partition("?")[0] != PATH:
            self._answer(HTTPStatus.NOT_FOUND, error=f"Post to {PATH}.")
        elif not (length.isascii() and length.isdigit()) or "Transfer-Encoding" in self.headers:
            self._answer(HTTPStatus.LENGTH_REQUIRED, error="Send the header Content-Length.")
        elif len(length) > 12 or int(length) > MESSAGE_BYTES:
            self._answer(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, error=str(TooLargeError()))
        elif self.server.stop.is_set():
            self._answer(HTTPStatus.SERVICE_UNAVAILABLE, error="The monitor is stopping. Send it again.")
        else:
            return True
        return False

    def do_POST(self) -> None:
        if not self._admit():
            self._discard_body()
            return
        length = int(self.headers["Content-Length"])
        with self.server.messages:
            content = self.rfile.read(length)
            if len(content) < length:  # a 400 would tell the logger to drop it
                self.server.sink.warn("refused a message that was cut short.")
                self._answer(HTTPStatus.SERVICE_UNAVAILABLE, error="The message is cut short. Send it again.")
                return
            try:
                stored = self.server.feed.store(self.server.sink, content)
            except TooLargeError as error:
                self.server.sink.tell_unreadable(f"a message by HTTP: {reason_of(error)}")
                self._answer(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, error=str(error))
            except InputError as error:
                self.server.sink.warn(f"refused a message: {reason_of(error)}")
                self.server.sink.tell_unreadable(f"a message by HTTP: {reason_of(error)}")
                self._answer(HTTPStatus.BAD_REQUEST, error=reason_of(error))
            except Exception as error:
                self.server.sink.report(reason_of(error))
                self._answer(HTTPStatus.SERVICE_UNAVAILABLE, error="It could not be stored. Send it again.")
            else:
                self.server.sink.report(None)
                self._answer(HTTPStatus.OK, stored=stored)

    def _discard_body(self) -> None:
        """To close with unread data would reset the connection, and the logger would not see why."""
        self.connection.shutdown(socket.SHUT_WR)
        self.connection.settimeout(1)
        for _ in range(1024):
            if not self.connection.recv(2**16):
                return

    def _answer(self, status: HTTPStatus, **content: Any) -> None:
        body = json.dumps(content).encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        if status != HTTPStatus.OK:
            self.send_header("Connection", "close")
        self.end_headers()
        self.wfile.write(body)
        self.wfile.flush()
