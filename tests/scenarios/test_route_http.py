"""A route as an HTTP proxy: what passes through, who shares what, and how faults show."""

import concurrent.futures
import gzip

import pytest
from harness import MockBackend, Reply, wait_until
from harness.stores import PATH, serve_route, surround

HERE = f"{PATH}?lng=5&lat=5"


@pytest.fixture(scope="module")
def shared(module_nearside):
    """One API and proxy. Each test starts from an empty cache."""
    with MockBackend(lambda _: []) as api:
        yield api, serve_route(module_nearside, api, radius="r", bypass_parameters="offset")


@pytest.fixture
def pair(shared):
    """The API, and a function that asks the proxy."""
    api, proxy = shared
    api.handler = lambda _: []
    api.requests.clear()
    proxy.admin("POST", "/admin/invalidate", {"collection": PATH})

    def ask(headers=None, query="lng=5&lat=5&r=90", method="GET", body=None):
        return proxy.request(method, f"{PATH}?{query}", body, headers)
    return api, ask


@pytest.mark.parametrize("query", [
    "", "lng=5&r=90", "lng=5&lat=5", "lng=5&lat=5&r=0", "lng=5&lat=5&r=90&lat=6",
    "lng=5&lat=5&r=90&LAT=6", "lng=5&lat=5&r=90&lat[]=6", "lng=5&lat=5&r=90&a=1;lat=6",
    "lng=5&lat=north&r=90", "lng=5&lat=5,5&r=90", "lng=5&lat=nan&r=90", "lng=5&lat=5&r=90&r=9",
    "lng=5&lat=5&r=90&offset=10", "lng=5&lat=%zz&&r=90&q=a+b%2Fc",
])
def test_a_request_that_cannot_be_placed_passes_unchanged(pair, query):
    api, ask = pair
    for _ in range(2):
        assert ask(query=query).cache_status == "nearside; fwd=bypass"
    assert [request.target for request in api.requests] == [f"{PATH}?{query}".rstrip("?")] * 2


@pytest.mark.parametrize("method", ["POST", "PUT", "PATCH", "DELETE", "OPTIONS", "GET"])
def test_a_request_with_a_body_passes_with_it(pair, method):
    api, ask = pair
    ask()
    api.handler = lambda request: Reply(request.body[::-1], 201, {"Location": "/new"})
    response = ask({"Content-Type": "a/b", "Cookie": "c=d"}, method=method, body=b"\0\xff body")
    assert (response.status, response.body) == (201, b"ydob \xff\0")
    assert response.headers["Location"] == "/new" and "Cache-Control" not in response.headers
    sent = api.requests[-1]
    assert (sent.method, sent.headers["Content-Type"], sent.headers["Cookie"]) == (
        method, "a/b", "c=d")


def test_a_range_passes_through_and_asks_for_plain_bytes(pair):
    api, ask = pair
    ask()
    api.handler = lambda _: Reply("[", 206, {"Content-Range": "bytes 0-0/2"})
    response = ask({"Range": "bytes=0-0", "Accept-Encoding": "gzip"})
    assert (response.status, response.body) == (206, b"[")
    assert response.headers["Content-Range"] == "bytes 0-0/2"
    assert api.requests[-1].headers["Range"] == "bytes=0-0"
    assert api.requests[-1].headers["Accept-Encoding"] == "identity"


@pytest.mark.parametrize("status, headers", [
    (404, {}), (401, {"WWW-Authenticate": "Bearer"}), (429, {"Retry-After": "30"}), (500, {}),
    (503, {"Retry-After": "30"}), (302, {"Location": "/elsewhere"}), (203, {}),
    (200, {"Cache-Control": "private, max-age=60"}), (200, {"Cache-Control": "no-store"}),
    (200, {"Cache-Control": "no-cache"}), (200, {"Cache-Control": "max-age=0"}),
    (200, {"Set-Cookie": ["a=1", "b=2"]}), (200, {"Vary": "*"}), (200, {"Vary": "X-Forwarded-For"}),
])
def test_a_reply_that_is_not_for_sharing_passes_unchanged(pair, status, headers):
    api, ask = pair
    api.handler = lambda _: Reply(f"reply {len(api.requests)}", status, headers)
    for number in range(2):
        response = ask()
        assert (response.status, response.text) == (status, f"reply {number}")
        for name, value in headers.items():
            values = value if isinstance(value, list) else [value]
            assert response.headers.get_all(name)[:len(values)] == values
    assert len(api.requests) == 2


def test_only_end_to_end_headers_cross(pair):
    api, ask = pair
    api.handler = lambda _: Reply([], headers={
        "Connection": "X-Hop", "X-Hop": "1", "Keep-Alive": "timeout=9", "X-End": "2"})
    response = ask({"Connection": "X-Mine, X-Forwarded-For", "X-Mine": "1", "TE": "trailers",
                    "Proxy-Authorization": "Basic x", "X-Kept": "3", "Via": "1.1 edge"})
    assert not {"X-Hop", "Keep-Alive"} & set(response.headers.keys())
    assert (response.headers["X-End"], response.headers["Via"]) == ("2", "1.1 nearside")
    sent = api.requests[0].headers
    assert not {"X-Mine", "TE", "Proxy-Authorization", "Connection"} & set(sent.keys())
    assert (sent["X-Kept"], sent["Via"]) == ("3", "1.1 edge, 1.1 nearside")
    assert sent["X-Forwarded-For"] == "127.0.0.1"
    ask({"X-Forwarded-For": "192.0.2.7"})
    assert api.requests[1].headers.get_all("X-Forwarded-For") == ["192.0.2.7, 127.0.0.1"]


def test_a_hit_has_the_apis_headers_and_an_age(pair):
    api, ask = pair
    headers = {"Content-Type": "text/csv", "Cache-Control": "public, max-age=200", "ETag": '"v1"',
               "Access-Control-Allow-Origin": "*", "X-Own": "yes"}
    api.handler = lambda _: Reply(b"id\n\xff\0", headers={**headers, "Age": "20"})
    assert ask({"If-None-Match": '"v1"'}).status == 304
    assert "If-None-Match" not in api.requests[0].headers
    hit = ask({"User-Agent": "another", "Accept": "*/*"})
    assert (hit.cache_status, hit.body) == ("nearside; hit; detail=history", b"id\n\xff\0")
    assert {name: hit.headers.get_all(name) for name in headers} == {
        name: [value] for name, value in headers.items()}
    [age] = hit.headers.get_all("Age")
    assert 20 <= int(age) < 200
    assert ask({"If-None-Match": '"v1"'}).status == 304
    head = ask(method="HEAD")
    assert head.hit and (head.headers["Content-Length"], head.body) == ("5", b"")


def test_client_max_age_replaces_the_apis_lifetime(nearside, mock_backend):
    api = mock_backend(lambda _: Reply([], headers={"Cache-Control": "max-age=200"}))
    proxy = serve_route(nearside, api, client_max_age=0)
    for _ in range(2):
        assert proxy.get(HERE).headers.get_all("Cache-Control") == ["max-age=0"]


def test_a_gzipped_reply_suits_every_client(pair):
    api, ask = pair
    body = b"[" + b"1234, " * 30000 + b"1]"
    api.handler = lambda _: Reply(gzip.compress(body), headers={
        "Content-Encoding": "gzip", "Vary": "Accept-Encoding"})
    assert gzip.decompress(ask({"Accept-Encoding": "gzip"}).body) == body
    plain = ask()
    assert plain.hit and plain.body == body and "Content-Encoding" not in plain.headers


@pytest.mark.parametrize("first, second, same", [
    ("a=1&b=2", "b=2&a=1", True), ("a=1&a=2", "a=2&a=1", False), ("a=1&A=2", "A=2&a=1", False),
    ("s[x]=1&s[y]=2", "s[y]=2&s[x]=1", False), ("a=b+c", "a=b%20c", False), ("a", "a=", False),
    ("a=1%26b=2", "a=1&b=2", False), ("key=1", "key=2", False),
])
def test_only_the_order_of_unrelated_names_is_free(pair, first, second, same):
    _, ask = pair
    ask(query=f"lng=5&lat=5&r=90&{first}")
    assert ask(query=f"{second}&r=90&lat=5.0&lng=5").hit == same


@pytest.mark.parametrize("name", ["X-Api-Key", "Accept-Language", "Origin", "X-Forwarded-Host"])
def test_any_header_that_might_matter_sets_callers_apart(pair, name):
    api, ask = pair
    api.handler = lambda request: [request.headers[name]]
    for is_hit in [False, True]:
        for value in ["a", "b", None]:
            response = ask({name: value} if value else {})
            assert (response.json(), response.hit) == ([value], is_hit)


@pytest.mark.parametrize("name", ["Referer", "X-Device"])
def test_vary_makes_a_neutral_header_count(nearside, mock_backend, name):
    api = mock_backend(lambda _: [])
    proxy = serve_route(nearside, api, ignore_headers="X-Device")
    assert [proxy.get(HERE + "&old", {name: value}).hit for value in "ab"] == [False, True]
    api.handler = lambda request: Reply([request.headers[name]], headers={"Vary": name})
    values = [None, "a", "b", None] * 2
    responses = [proxy.get(HERE, {name: value} if value else {}) for value in values]
    assert [response.json() for response in responses] == [[value] for value in values]
    assert all(response.hit for response in responses[4:])


@pytest.mark.concurrent
@pytest.mark.parametrize("name, keys, fetches", [
    ("Authorization", {}, 7), ("Cookie", {}, 7), ("X-Api-Key", {}, 3),
    ("Authorization", {"partition_by": "Authorization"}, 3),
])
def test_no_reply_reaches_a_caller_with_other_credentials(nearside, mock_backend, name, keys,
                                                          fetches):
    api = mock_backend(lambda request: [request.headers[name]])
    proxy = serve_route(nearside, api, **keys)
    callers = ["alice", "bob", None] * 3

    def ask(caller):
        return proxy.get(HERE, {name: caller} if caller else {}).json()
    api.gate.clear()
    with concurrent.futures.ThreadPoolExecutor(len(callers)) as pool:
        answers = pool.map(ask, callers)
        wait_until(lambda: proxy.stats()["waiting"] == len(callers))
        api.gate.set()
        assert list(answers) == [[caller] for caller in callers]
    assert len(api.requests) == fetches
    assert [ask(caller) for caller in callers] == [[caller] for caller in callers]


@pytest.mark.parametrize("status, headers", [(200, {"Cache-Control": "private"}), (503, {})])
def test_callers_who_waited_for_an_unshared_reply_get_their_own(shared, pair, status, headers):
    api, ask = pair
    api.handler = lambda request: Reply(request.headers["User-Agent"], status, headers)
    api.gate.clear()
    with concurrent.futures.ThreadPoolExecutor(3) as pool:
        responses = pool.map(lambda caller: ask({"User-Agent": caller}), "abc")
        wait_until(lambda: shared[1].stats()["waiting"] == 3)
        api.gate.set()
        assert [(one.status, one.text) for one in responses] == [(status, c) for c in "abc"]


def test_a_public_route_shares_answers_but_not_cookies(nearside, mock_backend):
    api = mock_backend(lambda request: Reply([request.headers["Authorization"]],
                                             headers={"Set-Cookie": "session=first"}))
    proxy = serve_route(nearside, api, public=True)
    first = proxy.get(HERE, {"Authorization": "alice"})
    second = proxy.get(HERE, {"Authorization": "bob"})
    assert first.headers["Set-Cookie"] == "session=first" and "Set-Cookie" not in second.headers
    assert second.hit and second.json() == [None]
    assert proxy.request("POST", HERE, b"x", {"Authorization": "bob"}).json() == ["bob"]


def test_a_stale_answer_is_refreshed_behind_the_caller(nearside, mock_backend):
    api = mock_backend(lambda _: Reply(["old"], headers={"Age": "299"}))
    proxy = serve_route(nearside, api, stale_while_revalidate=600)
    proxy.get(HERE, {"X-Api-Key": "k"})
    api.handler = lambda request: ["new", request.headers["X-Api-Key"]]

    def ask():
        return proxy.get(HERE, {"X-Api-Key": "k"})
    wait_until(lambda: ask().json() == ["new", "k"])
    assert proxy.stats()["misses"] == 1 and proxy.stats()["stale_answers"] > 0


@pytest.mark.parametrize("fault, status", [
    (Reply("down", 503), 200), (Reply(fault="reset"), 200), (Reply("gone", 404), 404)])
def test_a_stale_answer_covers_only_an_outage(nearside, mock_backend, fault, status):
    api = mock_backend(lambda _: Reply(["old"], headers={"Age": "299"}))
    proxy = serve_route(nearside, api, stale_if_error=600)
    proxy.get(HERE)
    api.handler = lambda _: fault
    wait_until(lambda: not proxy.get(HERE).hit)
    response = proxy.get(HERE)
    assert response.status == status
    assert (response.text == '["old"]') == ("stale-if-error" in response.cache_status) == (
        status == 200)


def test_a_broken_reply_is_a_problem_and_is_not_stored(nearside, mock_backend):
    api = mock_backend()
    proxy = serve_route(nearside, api, timeout=3, max_reply_size="4K")
    for fault, status in [
        (Reply(fault="reset"), 502), (Reply("[1, 2, 3]", fault="cut"), 502),
        (Reply("no http\r\n\r\n", fault="raw"), 502), (Reply("x" * 5000), 502),
        (Reply("plain", headers={"Content-Encoding": "gzip"}), 502), (Reply(fault="hang"), 504),
    ]:
        api.handler = lambda _, reply=fault: reply
        assert proxy.get(HERE).problem(status)
    api.handler = lambda _: ["well"]
    assert proxy.get(HERE).json() == ["well"]


def test_the_routes_own_parameters_and_headers_are_added(nearside, mock_backend):
    api = mock_backend(lambda _: [])
    proxy = serve_route(nearside, api, url=f"{api.url}/v2?key=s3", headers={"X-Secret": "s4"})
    surround(proxy)
    assert api.requests[0].target == "/v2?key=s3&lng=1.125&lat=1.375"
    assert api.requests[0].headers["X-Secret"] == "s4"
    assert proxy.get(PATH + "/1").status == 404 and len(api.requests) == 3


@pytest.mark.parametrize("method", ["POST", "PATCH"])
def test_a_write_is_not_sent_again_when_a_kept_connection_breaks(nearside, mock_backend, method):
    api = mock_backend(lambda request: Reply(fault="raw") if request.body else [])
    proxy = serve_route(nearside, api, strategy="off")
    # Each worker keeps connections of its own.
    for _ in range(8):
        assert proxy.request("GET", HERE).status == 200
    api.requests.clear()
    response = proxy.request(method, HERE, b"order")
    assert [request.method for request in api.requests] == [method]
    assert response.status == 502 and "not sent again" in response.text


@pytest.mark.parametrize("padding", [0, 7000])
def test_a_reply_with_long_headers_arrives_or_is_refused_by_name(pair, padding):
    api, ask = pair
    for size in range(1000, 25000, 1000):
        api.handler = lambda _, size=size: Reply([], 404, {"X-Long": "x" * size})
        response = ask({"Cookie": "a=" + "b" * padding})
        if response.status == 404:
            assert len(response.headers["X-Long"]) == size
        else:
            assert response.status == 502 and "limits.head_size" in response.text
            assert size > 15000 - 2 * padding
