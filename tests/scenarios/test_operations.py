"""Running the server: reload, drain, the access log, and the parts of HTTP round an answer."""

import concurrent.futures
import contextlib
import gzip
import json
import random
import socket
import ssl
import subprocess
import threading

import pytest
from harness import Connection, collection, oracle, point, random_points, request, wait_until

PLACES = random_points(random.Random(1), 2000)
NEAREST = "/collections/pois/nearest?x=5&y=5"


def file_collection(path, **keys):
    return {"backend": "file", "url": str(path), "crs": "planar", **keys}


def serve_places(launcher, *arguments, options=None, **top):
    config = {**top, "collections": {"pois": file_collection(launcher.data_file(PLACES))}}
    return launcher.serve(*arguments, config=config, **(options or {}))


@pytest.fixture(scope="module")
def server(module_nearside):
    return serve_places(module_nearside)


def test_a_reload_keeps_the_caches_that_it_does_not_affect(nearside):
    kept, edited = nearside.data_file(PLACES[:5]), nearside.data_file(PLACES[:5])
    before = {name: file_collection(kept) for name in ("kept", "changed", "removed")}
    server = nearside.serve(config={"collections": {**before, "edited": file_collection(edited)}})
    for name in [*before, "edited"]:
        server.query("nearest", name, x=5, y=5)
    edited.write_text(json.dumps(collection([point("new", 1, 1)])))
    assert "1 of 4" in server.reload({"cache_size": "64M", "collections": {
        "added": file_collection(kept), "changed": file_collection(kept, ttl=9),
        "kept": file_collection(kept, ttl="5m"), "edited": file_collection(edited)}})
    assert server.query("nearest", "kept", x=5, y=5).hit
    for name in ("changed", "added"):
        assert server.query("nearest", name, x=5, y=5).cache_status == "nearside; fwd=miss"
    assert server.query("nearest", "edited", x=5, y=5).ids == ["new"]
    server.query("nearest", "removed", x=5, y=5).problem(404)
    stats = server.stats()
    assert (stats["requests"], stats["reloads"], stats["cache_limit_bytes"]) == (8, 1, 64 << 20)


def test_a_bad_reload_keeps_the_old_configuration(nearside):
    server = serve_places(nearside)
    good = json.loads(server.config_path.read_text())
    server.get(NEAREST)
    cases = [("gzip_level: 1\ncolour: red\n", ":2: unknown key 'colour'"), ("", "no collection"),
             ({"collections": {"pois": file_collection("absent.csv")}}, "absent.csv"),
             ({**good, "access_log": "no/such/folder"}, "access_log"),
             ({**good, "limits": {"head_size": "64K"}}, "'limits.head_size' needs a restart")]
    for config, cause in cases:
        line = server.reload(config)
        assert "reload failed" in line and cause in line
        assert server.get(NEAREST).hit
    assert server.stats()["failed_reloads"] == len(cases)


@pytest.mark.concurrent
def test_reloads_under_load_fail_no_request(nearside):
    places = PLACES[:100]
    origin = nearside.origin(places, "--crs", "planar", "--delay", "5")

    def config(ttl):
        return {"collections": {"pois": {"backend": "native", "url": origin.collection_url,
                                         "crs": "planar", "ttl": ttl}}}
    proxy = nearside.serve(config=config(99))
    finished = threading.Event()

    def client(seed):
        generator = random.Random(seed)
        with proxy.connect() as connection:
            while not finished.is_set():
                kind, parameters = oracle.random_query(generator)
                assert connection.get(f"/collections/pois/{kind}", **parameters).features == \
                    oracle.answer(places, "planar", kind, **parameters)
    with concurrent.futures.ThreadPoolExecutor(6) as pool, contextlib.ExitStack() as stack:
        stack.callback(finished.set)
        clients = [pool.submit(client, seed) for seed in range(6)]
        for turn in range(12):
            wait_until(lambda: proxy.stats()["requests"] > turn * 20)
            assert "reloaded" in proxy.reload(config(100 + turn // 2))
    assert [each.result() for each in clients] == [None] * 6
    assert proxy.stats()["http_server_errors"] == 0


def subscribe(server, stack):
    connection = stack.enter_context(server.connect())
    connection.raw.request("GET", "/collections/pois/reports",
                           headers={"Accept": "text/event-stream"})
    return connection.raw.getresponse()


@pytest.mark.concurrent
def test_a_stream_outlasts_a_reload_unless_its_collection_changes(nearside):
    server = serve_places(nearside)
    config = json.loads(server.config_path.read_text())
    with contextlib.ExitStack() as stack:
        stream = subscribe(server, stack)
        server.reload({**config, "gzip_level": 2})
        server.admin("POST", "/admin/invalidate", {"collection": "pois", "bbox": [1, 2, 3, 4]})
        assert server.stats()["subscribers"] == 1
        config["collections"]["pois"]["ttl"] = 7
        server.reload(config)
        assert stream.status == 200 and stream.read().startswith(b":")
        wait_until(lambda: server.stats()["subscribers"] == 0)


def refuses_connections(server):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", server.port)) != 0


@pytest.mark.concurrent
def test_sigterm_lets_open_requests_finish_and_ends_streams(front, mock_backend):
    backend = mock_backend(features=[point(1, 5, 5)])
    proxy = front(backend)
    backend.gate.clear()
    with concurrent.futures.ThreadPoolExecutor() as pool, contextlib.ExitStack() as stack:
        stream = subscribe(proxy, stack)
        stack.enter_context(proxy.connect()).get("/nothing")
        waiting = pool.submit(proxy.query, "radius", x=5, y=5, r=1)
        wait_until(lambda: backend.fetches)
        proxy.process.terminate()
        wait_until(lambda: refuses_connections(proxy))
        assert "stopping" in proxy.admin("GET", "/readyz").problem(503)
        assert proxy.admin("GET", "/healthz").status == 200
        stream.read()
        backend.gate.set()
        assert waiting.result().ids == [1] and waiting.result().headers["Connection"] == "close"
        proxy.wait_stopped()


def test_a_drain_gives_up_on_a_hanging_backend(front, mock_backend):
    backend = mock_backend()
    proxy = front(backend, {"drain_timeout": "100ms"}, timeout=600)
    backend.gate.clear()
    with concurrent.futures.ThreadPoolExecutor() as pool:
        waiting = pool.submit(proxy.get, NEAREST)
        wait_until(lambda: backend.fetches)
        proxy.stop()
        waiting.result().problem(503)


@pytest.mark.concurrent
def test_the_access_log_leaves_out_positions_unless_asked_and_can_be_rotated(nearside, tmp_path):
    log = tmp_path / "access.log"
    server = serve_places(nearside, access_log="access.log")
    for _ in range(2):
        size = len(server.query("nearest", x=123.456, y=5).body)
    server.get('/"quoted\\')
    wait_until(lambda: log.read_text().count("\n") == 3)
    rotated = log.rename(tmp_path / "access.log.1")
    server.reload({**json.loads(server.config_path.read_text()), "log_positions": True})
    server.query("nearest", x=123.456, y=5)
    server.stop()
    lines = [json.loads(line) for line in rotated.read_text().splitlines()]
    assert sorted((line["status"], line.get("cache"), line["path"]) for line in lines) == [
        (200, "hit", "/collections/pois/nearest"), (200, "miss", "/collections/pois/nearest"),
        (404, None, '/"quoted\\')]
    assert "123.456" not in rotated.read_text() and "127.0.0.1" not in rotated.read_text()
    line = json.loads(log.read_text())
    assert (line["query"], line["client"], line["bytes"]) == ("x=123.456&y=5", "127.0.0.1", size)


@pytest.mark.parametrize("k", [30, 1500])
def test_gzip_is_used_where_it_is_accepted(server, k):
    plain = server.get(NEAREST, k=k)
    assert plain.features == oracle.nearest(PLACES, "planar", 5, 5, k)
    packed = server.get(NEAREST, {"Accept-Encoding": "br, GZIP;q=0.5"}, k=k)
    assert packed.headers["Content-Encoding"] == "gzip" and len(packed.body) < len(plain.body) / 2
    assert gzip.decompress(packed.body) == plain.body
    assert "Accept-Encoding" in plain.headers["Vary"]
    assert server.get(NEAREST, {"Accept-Encoding": "gzip;q=0, *"}, k=k).body == plain.body
    assert "Content-Encoding" not in server.get(NEAREST, {"Accept-Encoding": "gzip"}).headers


def test_head_has_the_headers_of_get_and_no_body(server):
    with server.connect() as connection:
        head, whole = connection.request("HEAD", NEAREST), connection.get(NEAREST)
    assert head.body == b"" and head.headers["Content-Length"] == str(len(whole.body))
    assert head.headers["ETag"] == whole.headers["ETag"]


def test_pipelined_requests_are_answered_in_order(nearside):
    server = serve_places(nearside)
    targets = [f"/collections/pois/nearest?x={x}&y=5" for x in (5, 900, 5)]
    heads = [f"GET {target} HTTP/1.1\r\nHost: a\r\n\r\n" for target in targets]
    with socket.create_connection(("127.0.0.1", server.port), 60) as raw:
        raw.sendall(("".join(heads) + f"GET http://a{targets[1]} HTTP/1.0\r\n\r\n").encode())
        bodies = [json.loads(line) for line in raw.makefile("rb") if line.startswith(b"{")]
    assert [body["features"] for body in bodies] == [
        oracle.nearest(PLACES, "planar", x, 5) for x in (5, 900, 5, 900)]


def preflight(server, origin):
    return server.request("OPTIONS", NEAREST, None, {
        "Origin": origin, "Access-Control-Request-Method": "GET",
        "Access-Control-Request-Headers": "authorization"}).headers


def test_by_default_any_page_may_read_but_not_write(server):
    for target in (NEAREST, NEAREST + "&colour=red"):
        headers = server.get(target, {"Origin": "https://app.test"}).headers
        assert headers["Access-Control-Allow-Origin"] == "*"
        assert "Cache-Status" in headers["Access-Control-Expose-Headers"]
        assert "Access-Control-Allow-Credentials" not in headers
    assert preflight(server, "https://app.test")["Access-Control-Allow-Methods"] == "GET, HEAD"


def test_cors_can_be_kept_to_named_origins(nearside):
    server = serve_places(nearside, cors_origins=["https://app.test"])
    headers = preflight(server, "https://app.test")
    assert headers["Access-Control-Allow-Origin"] == "https://app.test"
    assert headers["Access-Control-Allow-Headers"] == "authorization"
    assert "Origin" in headers["Vary"]
    assert "Access-Control-Allow-Origin" not in preflight(server, "https://app.test.other.test")


def test_both_listeners_take_ipv6(nearside):
    server = serve_places(nearside, "--listen", "[::1]:0", "--admin", "[::1]:0")
    assert server.url.startswith("http://[::1]:") and server.admin_url.startswith("http://[::1]:")
    assert server.get(NEAREST).status == 200 and server.stats()["requests"] == 1


def make_certificate(folder):
    """Replaces the pair in the folder, and returns a client's context that trusts only it."""
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                    "ec_paramgen_curve:P-256", "-nodes", "-days", "2", "-subj", "/CN=test",
                    "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", "key.pem", "-out",
                    "chain.pem"], cwd=folder, check=True, capture_output=True)
    return ssl.create_default_context(cafile=folder / "chain.pem")


@pytest.mark.concurrent
def test_both_listeners_take_tls_and_a_reload_renews_the_certificate(nearside, tmp_path):
    pair = {"certificate": "chain.pem", "key": "key.pem"}
    old = make_certificate(tmp_path)
    server = serve_places(nearside, options={"tls": old}, tls=pair, admin_tls=pair)
    assert server.url.startswith("https://") and server.admin_url.startswith("https://")
    with Connection(server.url, old) as connection:
        assert len(connection.get(NEAREST, k=1500).features) == 1500
        old_key = (tmp_path / "key.pem").read_text()
        server.tls = make_certificate(tmp_path)
        assert "reloaded" in server.reload()
        assert connection.get(NEAREST).hit
    assert server.get(NEAREST).hit and server.stats()["hits"] == 2
    with pytest.raises(ssl.SSLCertVerificationError):
        request("GET", server.url + NEAREST, tls=old)
    (tmp_path / "key.pem").write_text(old_key)
    assert "key.pem" in server.reload()
    assert server.get(NEAREST).hit


def test_connections_spread_evenly_over_the_workers(nearside):
    server = serve_places(nearside, "--workers", "4")
    with contextlib.ExitStack() as stack:
        for _ in range(12):
            stack.enter_context(server.connect()).get(NEAREST)
        assert server.stats()["worker_connections"] == [3, 3, 3, 3]


def test_a_port_in_use_is_named(nearside, server):
    taken = f"127.0.0.1:{server.port}"
    for listen, admin in ((taken, "127.0.0.1:0"), ("127.0.0.1:0", taken)):
        result = nearside.run("serve", "--listen", listen, "--admin", admin)
        assert result.returncode == 1 and f"cannot listen on {taken}" in result.stderr
