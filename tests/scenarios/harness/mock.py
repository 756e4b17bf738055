"""A backend on loopback whose replies a test scripts."""

import dataclasses
import http.server
import json
import socket
import struct
import threading
import urllib.parse

from . import oracle
from .client import DEADLINE_S


@dataclasses.dataclass
class Reply:
    body: object = b""  # bytes, a string, or anything else as JSON
    status: int = 200
    headers: dict = dataclasses.field(default_factory=dict)
    fault: str = ""  # "hang", "reset", "cut", "trickle", or "raw" for the body with no head

    def encoded(self):
        body = self.body if isinstance(self.body, (bytes, str)) else json.dumps(self.body)
        return body.encode() if isinstance(body, str) else body


@dataclasses.dataclass
class Request:
    method: str
    target: str
    path: str
    parameters: dict
    headers: object
    body: bytes


class MockBackend:
    """
    `handler(request)` returns a Reply or a JSON value, and may be replaced at any time. The default
    is `serve_features`. `requests` lists what has arrived. While `gate` is cleared, replies are
    made but held back.
    """

    def __init__(self, handler=None, features=(), crs="planar", tls=None):
        self.handler = handler or self.serve_features
        self.features = list(features)
        self.crs = crs
        self.headers = {}  # added to the replies of serve_features
        self.requests = []
        self.gate = threading.Event()
        self.gate.set()
        self.closed = threading.Event()
        self._server = _Server(("127.0.0.1", 0), _Handler)
        self._server.backend = self
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        self.port = self._server.server_address[1]
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.port}"
        self.collection_url = f"{self.url}/collections/pois"
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.closed.set()
        self.gate.set()
        self._server.shutdown()
        self._server.server_close()

    @property
    def fetches(self):
        """The requests for features, without those for descriptions and reports."""
        return [request for request in self.requests if is_fetch(request)]

    def serve_features(self, request, features=None):
        """Answers items?bbox= as an OGC API server, and window, radius and nearest. No filters."""
        if not is_fetch(request):
            return Reply({"detail": "not found"}, 404)
        features = self.features if features is None else features
        kind, given = request.path.rsplit("/", 1)[1], request.parameters
        if kind == "items":
            edges = map(float, given.get("bbox", "-inf,-inf,inf,inf").split(","))
            found = oracle.box(features, edges)
        else:
            found = oracle.answer(features, self.crs, kind, **{
                name: int(value) if name == "k" else float(value)
                for name, value in given.items() if name in {*"xywhrk"}})
        kept = found[:int(given.get("limit", len(found)))]
        return Reply({**oracle.collection(kept), "numberMatched": len(found)},
                     headers={"Content-Type": "application/geo+json", **self.headers})


def is_fetch(request):
    return request.path.endswith(("/items", "/window", "/radius", "/nearest"))


class _Server(http.server.ThreadingHTTPServer):
    request_queue_size = 512


class _Handler(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *_):
        pass

    def handle(self):
        try:
            super().handle()
        except OSError:
            pass  # The proxy may hang up at any point.

    def respond(self):
        backend = self.server.backend
        if backend.closed.is_set():
            self.close_connection = True
            return
        parts = urllib.parse.urlsplit(self.path)
        request = Request(self.command, self.path, parts.path,
                          dict(urllib.parse.parse_qsl(parts.query, keep_blank_values=True)),
                          self.headers, self.rfile.read(int(self.headers["Content-Length"] or 0)))
        reply = backend.handler(request)
        backend.requests.append(request)
        backend.gate.wait(DEADLINE_S)
        self.send(reply if isinstance(reply, Reply) else Reply(reply), backend.closed)

    do_GET = do_HEAD = do_POST = do_PUT = do_PATCH = do_DELETE = do_OPTIONS = respond

    def send(self, reply, closed):
        body = reply.encoded()
        self.close_connection |= bool(reply.fault)
        if reply.fault == "hang":
            closed.wait(DEADLINE_S)
        elif reply.fault == "reset":
            self.connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            self.rfile.close()
            self.connection.close()
        elif reply.fault == "raw":
            self.wfile.write(body)
        else:
            self.send_head(reply, len(body))
            self.send_body(reply.fault, b"" if self.command == "HEAD" else body, closed)

    def send_head(self, reply, length):
        self.send_response_only(reply.status)
        headers = {"Content-Type": "application/json", "Content-Length": length, **reply.headers}
        for name, values in headers.items():
            for value in values if isinstance(values, list) else [values]:
                self.send_header(name, str(value))
        self.end_headers()

    def send_body(self, fault, body, closed):
        if fault != "trickle":
            self.wfile.write(body[:len(body) // 2] if fault == "cut" else body)
            return
        for byte in body:
            self.wfile.write(bytes([byte]))
            if closed.wait(0.2):
                return
