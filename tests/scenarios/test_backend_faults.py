"""Backends that fail, and the rules for calling them: limits, retries, secrets and TLS."""

import concurrent.futures
import gzip
import json
import ssl
import subprocess

import pytest

from harness import MockBackend, Reply, dialects, point, wait_until
from harness.dialects import proxy_for

FEATURES = [point(1, 0.5, 0.5), point(2, 0.6, 0.6)]
ROWS = json.dumps([{"ref": 1, "lng": 0.5, "lat": 0.5}, {"ref": 2, "lng": 0.6, "lat": 0.6}])
GOOD = dialects.rows(FEATURES)
GZIP = {"Content-Encoding": "gzip"}
FAULTS = {
    "hang": (Reply(fault="hang"), 504, "timeout"),
    "trickle": (Reply(ROWS, fault="trickle"), 504, "timeout"),
    "reset": (Reply(fault="reset"), 502, "127.0.0.1"),
    "cut body": (Reply("[]  ", fault="cut"), 502, "remaining"),
    "cut chunks": (Reply("HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\n[]\r\n",
                         fault="raw"), 502, "remaining"),
    "cut head": (Reply("HTTP/1.1 200 OK\r\nServer: a", fault="raw"), 502, "127.0.0.1"),
    "cut gzip": (Reply(gzip.compress(ROWS.encode())[:-25], headers=GZIP), 502, "JSON"),
    "false gzip": (Reply(ROWS, headers=GZIP), 502, "127.0.0.1"),
    "no http": (Reply(ROWS, fault="raw"), 502, "127.0.0.1"),
    "garbage": (Reply(bytes(range(256))), 502, "not valid JSON"),
    "deep json": (Reply("[" * 5000 + "]" * 5000), 502, "not valid JSON"),
    "no content": (Reply(status=204), 502, "204"),
    "huge head": (Reply(ROWS, headers={"X-Filler": ["a" * 1000] * 80}), 502, "bytes of headers"),
    "gzip bomb": (Reply(gzip.compress(b" " * 50_000_000), headers=GZIP), 502, "max_reply_size"),
    "redirect loop": (Reply(status=302, headers={"Location": "/rows"}), 502, "redirects"),
    "404": (Reply({"message": "no such table"}, 404), 502, "no such table"),
    "429": (Reply(status=429), 503, "429"),
    "500": (Reply(ROWS, 500), 502, "500"),
    "503": (Reply(status=503), 503, "503"),
    "504": (Reply(status=504), 504, "504"),
}


def proxy_of(nearside, mock, **more):
    return proxy_for(nearside, "url", mock, max_features=100, fetch_ahead=False, **more)


def ask(proxy, edges="0,0,1,1"):
    return proxy.query("items", bbox=edges)


def in_turn(*replies):
    """Gives these replies, and good ones after them."""
    left = list(replies)
    return lambda request: left.pop(0) if left else GOOD(request)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_reported_and_leaves_nothing_in_the_cache(nearside, mock_backend, fault):
    reply, status, cause = FAULTS[fault]
    mock = mock_backend(lambda request: reply)
    proxy = proxy_of(nearside, mock, timeout=2 if reply.fault in ("hang", "trickle") else 30,
                     retries=1, max_reply_size="1M")
    assert cause in ask(proxy).problem(status)
    stats = proxy.stats()
    assert (stats["segments"], stats["features"], stats["upstream_active"]) == (0, 0, 0)
    mock.handler = GOOD
    assert ask(proxy).ids == [1, 2]


def test_passing_failures_are_retried_a_bounded_number_of_times(nearside, mock_backend):
    mock = mock_backend(in_turn(Reply(fault="reset"), Reply(status=502)))
    proxy = proxy_of(nearside, mock)
    assert ask(proxy).ids == [1, 2]
    assert proxy.stats()["upstream_requests"] == len(mock.requests) == 3
    mock.handler = lambda request: Reply(status=503)
    ask(proxy, "2,2,3,3").problem(503)
    assert (len(mock.requests), proxy.stats()["upstream_retries"]) == (6, 4)


def test_retry_after_holds_back_every_fetch_while_hits_go_on(nearside, mock_backend):
    mock = mock_backend(GOOD)
    proxy = proxy_of(nearside, mock)
    assert ask(proxy).ids == [1, 2]
    mock.handler = in_turn(Reply(status=429, headers={"Retry-After": 200}))
    ask(proxy, "2,2,3,3").problem(503)
    assert "Retry-After" in ask(proxy, "4,4,5,5").problem(503)
    assert ask(proxy).hit and len(mock.requests) == 2


def test_one_callers_retry_after_does_not_hold_back_the_others(nearside, mock_backend):
    mock = mock_backend(in_turn(Reply(status=429, headers={"Retry-After": 200})))
    proxy = proxy_of(nearside, mock)
    proxy.query("items", headers={"Authorization": "Bearer a"}, bbox="0,0,1,1").problem(503)
    assert ask(proxy).ids == [1, 2]


@pytest.mark.concurrent
def test_concurrency_and_the_queue_are_bounded_over_all_workers(nearside, mock_backend):
    mock = mock_backend(GOOD)
    proxy = proxy_of(nearside, mock, max_concurrency=2, max_queue=4, timeout=60)
    mock.gate.clear()
    with concurrent.futures.ThreadPoolExecutor(6) as pool:
        asked = [pool.submit(ask, proxy, f"{2 * i},0,{2 * i + 1},1") for i in range(6)]
        wait_until(lambda: proxy.stats()["upstream_queued"] == 4 and len(mock.requests) >= 2)
        assert "max_queue" in ask(proxy, "50,0,51,1").problem(503)
        assert len(mock.requests) == 2
        mock.gate.set()
        assert [each.result().ids for each in asked] == [[1, 2]] + [[]] * 5


def test_replies_are_asked_for_compressed(nearside, mock_backend):
    mock = mock_backend(lambda request: Reply(gzip.compress(ROWS.encode()), headers=GZIP))
    assert ask(proxy_of(nearside, mock)).ids == [1, 2]
    assert mock.requests[0].headers["Accept-Encoding"] == "gzip"


def test_redirects_and_links_stay_within_the_origin(nearside, mock_backend):
    other = mock_backend(GOOD)

    def moving_to(base):
        return lambda request: GOOD(request) if "moved" in request.path else Reply(
            status=307, headers={"Location": f"{base}/moved{request.target}"})
    mock = mock_backend(moving_to(other.url))
    proxy = proxy_of(nearside, mock)
    assert "another origin" in ask(proxy).problem(502)
    mock.handler = moving_to("")
    assert ask(proxy).ids == [1, 2]

    mock.handler = lambda request: {"type": "FeatureCollection", "features": FEATURES[:1],
                                    "links": [{"rel": "next", "href": f"{other.url}/page2"}]}
    assert "another origin" in ask(proxy_for(nearside, "ogcapi", mock)).problem(502)
    assert other.requests == []


def test_secrets_reach_the_backend_and_nothing_else(nearside, mock_backend):
    mock = mock_backend(lambda request: Reply(
        {"detail": f"refused {request.headers['X-Key']} at {request.target}"}, 403))
    proxy = proxy_for(nearside, "ogcapi", mock, url=mock.collection_url + "?key=${IN_URL}",
                      headers={"X-Key": "${IN_HEADER}"},
                      env={"IN_URL": "first-secret", "IN_HEADER": "second-secret"})
    detail = ask(proxy).problem(502)
    proxy.wait_for_log("refused")
    assert {(each.parameters["key"], each.headers["X-Key"]) for each in mock.requests} == {
        ("first-secret", "second-secret")}
    assert "refused" in detail
    assert "-secret" not in detail + proxy.log + proxy.admin("GET", "/admin/stats").text


def test_https_is_verified(nearside, tmp_path):
    certificate, key = tmp_path / "ca.pem", tmp_path / "key.pem"
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                    "ec_paramgen_curve:prime256v1", "-nodes", "-subj", "/CN=test", "-addext",
                    "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate],
                   check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    with MockBackend(GOOD, tls=context) as mock:
        assert "certificate" in ask(proxy_of(nearside, mock)).problem(502)
        misnamed = dialects.settings("url", mock)["url"].replace("127.0.0.1", "localhost")
        proxy = proxy_of(nearside, mock, ca_file=str(certificate), url=misnamed)
        assert "certificate" in ask(proxy).problem(502)
        assert mock.requests == []
        assert ask(proxy_of(nearside, mock, ca_file=str(certificate))).ids == [1, 2]


def test_a_backend_that_is_down_at_the_start_is_discovered_later(nearside, mock_backend):
    mock = mock_backend(lambda request: Reply(fault="reset"))
    proxy = proxy_for(nearside, "arcgis", mock, retries=0)
    ask(proxy).problem(502)
    mock.handler = dialects.arcgis(FEATURES, geojson=False)
    assert ask(proxy).ids == [1, 2]
