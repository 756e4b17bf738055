"""Limits, overload, slow clients and faulty backends. Each server runs under a cap on memory."""

import concurrent.futures
import contextlib
import gzip
import http.client
import os
import random
import resource
import select
import socket
import time

import pytest
from harness import Reply, Response, point, random_points, wait_until

PLACES = random_points(random.Random(1), 100)
NEAREST = "/collections/pois/nearest?x=5&y=5"
QUICK_S = 15
MEMORY_CAP_MB = 700


@pytest.fixture(autouse=True)
def memory_cap(nearside, monkeypatch):
    """AddressSanitizer cannot run under RLIMIT_AS, so it enforces the cap; the peak is read too."""
    monkeypatch.setenv("ASAN_OPTIONS", os.environ.get("ASAN_OPTIONS", "") +
                       f":hard_rss_limit_mb={MEMORY_CAP_MB}:quarantine_size_mb=16")
    yield
    for server in nearside.servers:
        with open(f"/proc/{server.process.pid}/status") as status:
            fields = dict(line.split(":", 1) for line in status)
        with open(f"/proc/{server.process.pid}/maps") as maps:
            shadow = 10 if "libtsan" in maps.read() else 1
        assert int(fields["VmHWM"].split()[0]) < MEMORY_CAP_MB * 1024 * shadow


@pytest.fixture
def limited(nearside):
    def start(*arguments, options=None, **limits):
        return nearside.serve("--data", nearside.data_file(PLACES), "--crs", "planar", *arguments,
                              config={"limits": limits}, **(options or {}))
    return start


@pytest.fixture
def connect():
    """Opens raw connections, and closes them after the test."""
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    with contextlib.ExitStack() as stack:
        def open_connection(server, sending=""):
            raw = stack.enter_context(socket.create_connection(("127.0.0.1", server.port), QUICK_S))
            raw.sendall(sending.encode())
            return raw
        yield open_connection


def head(target, *lines, method="GET"):
    return "\r\n".join([f"{method} {target} HTTP/1.1", "Host: a", *lines, "", ""])


SUBSCRIBE = head("/collections/pois/reports", "Accept: text/event-stream")


def read_response(raw):
    response = http.client.HTTPResponse(raw)
    response.begin()
    return Response(response)


def read_until(raw, marker):
    received = b""
    while marker not in received:
        part = raw.recv(65536)
        assert part, received
        received += part
    return received


def is_closed(raw):
    poller = select.poll()
    poller.register(raw, select.POLLRDHUP)
    return bool(poller.poll(0))


def test_a_long_head_is_refused_and_an_ordinary_one_is_not(limited):
    server = limited()
    assert server.get(NEAREST, {"Cookie": "a=" + "b" * 7000}).status == 200
    assert server.get(NEAREST, filter=" OR ".join(["price=1"] * 500)).status == 200
    assert "limits.head_size" in server.get(NEAREST, client="c" * 9000).problem(414)
    assert "limits.head_size" in server.get(NEAREST, {"X-Long": "b" * 9000}).problem(431)
    assert server.get(NEAREST, client="c" * 300_000).status == 414
    assert server.get(NEAREST, {"X-Long": "b" * 300_000}).status == 431
    assert server.get(NEAREST).status == 200


def test_the_head_size_can_be_raised(limited):
    assert limited(head_size="64K").get(NEAREST, {"Cookie": "a=" + "b" * 60000}).status == 200


def test_a_large_body_is_refused_before_it_is_sent(limited, connect):
    server = limited(body_size="64K")
    raw = connect(server, head(NEAREST, f"Content-Length: {1 << 40}", method="POST"))
    assert "limits.body_size" in read_response(raw).problem(413)
    assert "limits.body_size" in server.request("POST", NEAREST, b"x" * (8 << 20)).problem(413)
    with server.connect() as connection:
        connection.raw.request("POST", NEAREST, iter([b"x" * 65536] * 200))
        assert "limits.body_size" in Response(connection.raw.getresponse()).problem(413)
    server.request("POST", NEAREST, b"x" * 65536).problem(405)


def test_bodies_together_have_a_bound(limited, connect):
    server = limited(upload_memory="100K")
    held = connect(server, head(NEAREST, "Content-Length: 90001", method="POST") + "x" * 90000)
    wait_until(lambda: server.stats()["upload_bytes"] == 90000)
    refusal = server.request("POST", NEAREST, b"x" * 20000)
    assert "limits.upload_memory" in refusal.problem(503) and server.get(NEAREST).status == 200
    held.close()
    wait_until(lambda: server.stats()["upload_bytes"] == 0)
    server.request("POST", NEAREST, b"x" * 90000).problem(405)


def test_malformed_requests_are_refused(limited, connect):
    server = limited()
    for lines in (["Content-Length: 1", "Content-Length: 2"], ["Content-Length: -1"], ["Host: b"],
                  ["Content-Length: 1", "Transfer-Encoding: chunked"], ["Transfer-Encoding: gzip"]):
        raw = connect(server, head(NEAREST, *lines, method="POST"))
        assert read_response(raw).status == 400
        wait_until(lambda: is_closed(raw))
    connect(server, f"GET /{'a' * 2000} HTTP/1.1\r\nHost").close()
    for garbage in ("\1\2\r\n\r\n", "GET\r\n\r\n", "GET / HTTP/9.9\r\n\r\n",
                    "GET  HTTP/1.1\r\n\r\n"):
        assert not connect(server, garbage).recv(100).startswith(b"HTTP/1.1 200")
    assert server.get(NEAREST).status == 200


def test_a_client_that_leaves_with_its_last_bytes_is_let_go(limited, connect):
    server = limited(request_timeout="600s", idle_timeout="600s")
    raw = connect(server, "GET / HTTP/1.1\r\n")
    wait_until(lambda: server.stats()["connections"] == 1)
    raw.send(b"Host", socket.MSG_MORE)  # held back, to travel with the end of the connection
    raw.close()
    wait_until(lambda: server.stats()["connections"] == 0)


def test_a_query_past_a_limit_is_refused_by_name_and_never_cut(nearside):
    server = nearside.serve(config={"collections": {"pois": {
        "backend": "file", "url": str(nearside.data_file(PLACES)), "crs": "planar",
        "max_answer": 20}}})
    assert "20" in server.query("radius", x=500, y=500, r=900).problem(422)
    assert server.query("radius", x=500, y=500, r=900, limit=5).ids == [1, 2, 3, 4, 5]
    assert server.query("nearest", x=5, y=5, k=10 ** 15).status in (400, 422)
    assert "32" in server.get(NEAREST, filter="(" * 500 + "a=1" + ")" * 500).problem(400)
    deep = server.admin("POST", "/admin/seed", "[" * 50000, {"Content-Type": "application/json"})
    assert "64" in deep.problem(400)


def test_fetches_for_one_query_have_a_bound(front, mock_backend):
    backend = mock_backend(features=PLACES)
    proxy = front(backend, backend="ogcapi", max_features=4, max_fetches=6)
    assert "limit of 6" in proxy.query("radius", x=500, y=500, r=900).problem(422)
    assert len(backend.fetches) <= 8


@pytest.mark.concurrent
def test_overload_sheds_misses_while_hits_go_on(front, mock_backend):
    backend = mock_backend(features=PLACES)
    proxy = front(backend, {"limits": {"waiting": 5}}, strategy="history")
    proxy.get(NEAREST)
    backend.gate.clear()
    with concurrent.futures.ThreadPoolExecutor(5) as pool:
        waiting = [pool.submit(proxy.get, NEAREST, k=k) for k in range(2, 7)]
        wait_until(lambda: proxy.stats()["waiting"] == 5)
        shed = proxy.get(NEAREST, k=9)
        assert "limits.waiting" in shed.problem(503) and shed.headers["Retry-After"] == "1"
        assert proxy.get(NEAREST).hit and proxy.stats()["shed"] == 1
        backend.gate.set()
        assert [len(each.result().features) for each in waiting] == [2, 3, 4, 5, 6]
    assert proxy.get(NEAREST, k=9).status == 200


def test_clients_that_leave_while_they_wait_leave_nothing_behind(front, mock_backend, connect):
    backend = mock_backend(features=PLACES)
    proxy = front(backend)
    backend.gate.clear()
    for _ in range(20):
        connect(proxy, head(NEAREST)).close()
    wait_until(lambda: proxy.stats()["waiting"] > 0)
    backend.gate.set()
    wait_until(lambda: (stats := proxy.stats())["connections"] == stats["waiting"] == 0)
    assert proxy.get(NEAREST).status == 200


def test_connections_past_the_limit_get_503_and_open_ones_go_on(limited, connect):
    server = limited(connections=10)
    held = [connect(server) for _ in range(10)]
    assert "limits.connections" in server.get(NEAREST).problem(503)
    held[0].sendall(head(NEAREST).encode())
    assert read_response(held[0]).status == 200 and server.stats()["refused_connections"] == 1
    held[1].close()
    wait_until(lambda: server.get(NEAREST).status == 200)


def test_a_low_limit_on_files_is_named_and_leaves_room_for_the_admin(limited, connect):
    server = limited(options={
        "preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (400, 400))})
    for _ in range(450):
        connect(server)
    assert "open files" in read_response(connect(server)).problem(503)
    wait_until(lambda: server.stats()["connections"] == 300)


def test_slow_and_idle_clients_are_cut_off(limited, connect):
    server = limited(idle_timeout=2, request_timeout=1)
    idle = [connect(server), connect(server, head(NEAREST))]
    tricklers = [connect(server, "GET /"), connect(server, "GET / HTTP/1.1\r\nX: "),
                 connect(server, head(NEAREST, "Content-Length: 99999", method="POST"))]

    def trickle():
        for raw in tricklers:
            with contextlib.suppress(OSError):
                raw.send(b"a")
        return all(map(is_closed, idle + tricklers))
    wait_until(trickle, deadline_s=QUICK_S)
    assert server.stats()["slow_clients"] == 2


def test_two_thousand_connections_are_served_at_once(limited, connect):
    server = limited()
    expected = server.get(NEAREST).body
    held = [connect(server, head(NEAREST)) for _ in range(2100)]
    assert all(read_response(raw).body == expected for raw in held)
    assert server.stats()["connections"] == 2100


def test_five_thousand_subscribers_hear_of_an_edit_and_one_more_is_refused(limited, connect):
    server = limited(subscribers=5000)
    server.get(NEAREST)
    held = [connect(server, SUBSCRIBE) for _ in range(5000)]
    wait_until(lambda: server.stats()["subscribers"] == 5000)
    assert "limits.subscribers" in read_response(connect(server, SUBSCRIBE)).problem(503)
    server.admin("POST", "/admin/invalidate", {"collection": "pois", "bbox": [0, 0, 9.25, 9.25]})
    for raw in held:
        read_until(raw, b"9.25")
        raw.close()
    wait_until(lambda: server.stats()["subscribers"] == 0)


def stall(server, connect, request):
    """A client that asks, and then reads nothing but the first byte."""
    raw = connect(server)
    raw.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    raw.sendall(request.encode())
    raw.recv(1)
    return raw


def test_unread_replies_have_a_bound_and_small_ones_go_on(nearside, connect):
    bulky = [point(number, number, 0, text="x" * 500_000) for number in range(40)]
    server = nearside.serve("--data", nearside.data_file(bulky), "--crs", "planar",
                            config={"limits": {"reply_memory": "1M"}})
    reader = stall(server, connect, head(NEAREST + "&k=40"))
    refusal = server.get(NEAREST)
    assert "limits.reply_memory" in refusal.problem(503) and "Cache-Control" not in refusal.headers
    assert server.get(NEAREST, properties="name").hit
    reader.close()
    wait_until(lambda: server.get(NEAREST).status == 200)


def test_a_subscriber_that_falls_behind_is_dropped(nearside, connect):
    server = nearside.serve(config={"limits": {"stream_size": "64K"}, "collections": {"pois": {
        "backend": "file", "url": str(nearside.data_file(PLACES)), "crs": "planar",
        "reports": {"interval": "20ms"}}}})
    stall(server, connect, head("/collections/pois/reports?all=true", "Accept: text/event-stream"))
    update = {"collection": "pois", "op": "put", "feature": point(1, 5, 5, text="x" * 200_000)}

    def edit_until_dropped():
        assert server.admin("POST", "/admin/updates", update).status == 200
        return server.stats()["subscribers"] == 0
    wait_until(edit_until_dropped)
    assert server.stats()["dropped_subscribers"] == 1


GOOD = '{"type":"FeatureCollection","features":[],"numberMatched":0}'
FAULTS = {
    "hang": (Reply(fault="hang"), 504), "trickle": (Reply(GOOD, fault="trickle"), 504),
    "reset": (Reply(fault="reset"), 502), "cut": (Reply(GOOD, fault="cut"), 502),
    "not HTTP": (Reply(b"\0\xff\r\n\r\n", fault="raw"), 502), "HTML": (Reply("<html>"), 502),
    "trailing text": (Reply(GOOD + "x"), 502), "empty": (Reply(""), 502),
    "deep": (Reply("[" * 100000), 502), "500": (Reply(GOOD, 500), 502),
    "503": (Reply(GOOD, 503), 503), "429": (Reply(GOOD, 429), 503),
    "huge": (Reply(gzip.compress(b" " * (20 << 20)), headers={"Content-Encoding": "gzip"}), 502),
}


@pytest.mark.parametrize("strategy", ["coverage", "history"])
def test_a_faulty_backend_gives_5xx_and_leaves_nothing_cached(front, mock_backend, strategy):
    backend = mock_backend(features=[point(1, 5, 5)])
    proxy = front(backend, strategy=strategy, timeout=1.5, max_reply_size="1M")
    for name, (reply, status) in FAULTS.items():
        backend.handler = lambda request: reply
        began = time.monotonic()
        response = proxy.query("radius", x=5, y=5, r=1)
        assert (name, response.status) == (name, status) and response.problem(status)
        assert time.monotonic() - began < QUICK_S
        stats = proxy.stats()
        assert stats["features"] == stats["segments"] == stats["regions"] == 0
    backend.handler = backend.serve_features
    assert wait_until(lambda: (response := proxy.query("radius", x=5, y=5, r=1)).status == 200
                      and response).ids == [1]
