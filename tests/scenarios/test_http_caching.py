"""HTTP's rules for a shared cache, between the proxy, its clients and a scripted backend."""

import concurrent.futures
import email.utils
import re
import time

import pytest
from harness import Reply, point, wait_until

HERE = {"x": 10, "y": 10, "r": 5}
OLD, NEW = point("old", 10, 10), point("new", 10, 10)
STRATEGIES = ["coverage", "history"]


def ask(proxy, headers=None):
    return proxy.query("radius", headers=headers, **HERE)


def max_age(response):
    return int(re.search(r"max-age=(\d+)", response.headers["Cache-Control"])[1])


def date(offset_s):
    return email.utils.formatdate(time.time() + offset_s, usegmt=True)


def by_caller(backend, header):
    """Each caller's one row is named after its header."""
    backend.handler = lambda request: backend.serve_features(
        request, [point(request.headers.get(header, "nobody"), 10, 10)])


def ask_while_held(backend, proxy, callers):
    """Every caller is waiting before the backend's first reply goes out."""
    backend.gate.clear()
    with concurrent.futures.ThreadPoolExecutor(len(callers)) as pool:
        futures = [pool.submit(ask, proxy, headers) for headers in callers]
        wait_until(lambda: proxy.stats()["waiting"] == len(callers))
        backend.gate.set()
        return [future.result() for future in futures]


@pytest.fixture
def backend(mock_backend):
    return mock_backend(features=[OLD])


def test_the_lifetime_is_the_backends_under_the_ceiling_of_the_ttl(front, backend):
    proxy = front(backend, ttl=1000, strategy="history")
    cases = [({}, 1000), ({"Cache-Control": "max-age=500"}, 500),
             ({"Cache-Control": "max-age=5000"}, 1000),
             ({"Cache-Control": "max-age=100, s-maxage=700"}, 700),
             ({"Date": date(-9000), "Expires": date(-8600)}, 400),
             ({"Cache-Control": "max-age=300", "Expires": date(-50)}, 300)]
    for radius, (backend.headers, lifetime) in enumerate(cases, 1):
        proxy.query("radius", x=10, y=10, r=radius)
        again = proxy.query("radius", x=10, y=10, r=radius)
        assert again.hit and lifetime - 2 <= max_age(again) <= lifetime


def test_age_goes_on_from_the_backends(front, backend):
    backend.headers = {"Cache-Control": "max-age=200, must-revalidate", "Age": "120"}
    proxy = front(backend)
    for response in (ask(proxy), ask(proxy)):
        assert 120 <= int(response.headers["Age"]) < 180
        assert 198 <= max_age(response) <= 200
        assert "must-revalidate" in response.headers["Cache-Control"]
    assert response.hit


def test_client_max_age_bounds_caches_downstream_but_not_this_one(front, backend):
    proxy = front(backend, client_max_age=0)
    assert max_age(ask(proxy)) == 0
    assert ask(proxy).hit


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_reply_that_forbids_reuse_is_not_reused(front, backend, strategy):
    proxy = front(backend, strategy=strategy)
    for number, backend.headers in enumerate([
            {"Cache-Control": "private"}, {"Cache-Control": "no-store"}, {"Vary": "*"},
            {"Cache-Control": ["public", "No-Cache"]}, {"Cache-Control": "max-age=0"},
            {"Cache-Control": "max-age=60", "Age": "60"}, {"Expires": "0"}, {"Set-Cookie": "a=b"}]):
        backend.features = [point(number, 10, 10)]
        response = ask(proxy)
        assert response.ids == [number] and not response.hit
        assert re.search("no-store|max-age=0", response.headers["Cache-Control"])
        assert "Set-Cookie" not in response.headers
    backend.features = [NEW]
    assert ask(proxy).ids == ["new"]


def test_an_answer_expires_with_the_ttl(front, backend):
    proxy = front(backend, ttl="300ms")
    assert ask(proxy).ids == ["old"]
    backend.features = [NEW]
    time.sleep(0.3)
    assert ask(proxy).ids == ["new"]


@pytest.mark.parametrize("header", ["Authorization", "Cookie"])
def test_credentials_bypass_the_cache_and_reach_the_backend(front, backend, header):
    by_caller(backend, header)
    proxy = front(backend)
    assert ask(proxy).ids == ["nobody"]
    for _ in range(2):
        response = ask(proxy, {header: "a=1"})
        assert response.ids == ["a=1"] and response.cache_status == "nearside; fwd=bypass"
        assert response.headers["Cache-Control"] == "private, no-store"
    response = ask(proxy)
    assert response.ids == ["nobody"] and response.hit and header in response.headers["Vary"]


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("partitioned", [False, True])
def test_no_caller_gets_anothers_rows_even_from_a_fetch(front, backend, strategy, partitioned):
    by_caller(backend, "Authorization")
    proxy = front(backend, strategy=strategy, partition_by=["Authorization"] * partitioned)
    callers = [{"Authorization": "A"}, {"Authorization": "B"}, {}] * 4
    expected = [[headers.get("Authorization", "nobody")] for headers in callers]
    assert [response.ids for response in ask_while_held(backend, proxy, callers)] == expected
    again = [ask(proxy, headers) for headers in callers]
    assert [response.ids for response in again] == expected
    assert [response.hit for response in again] == [partitioned, partitioned, True] * 4
    assert again[0].headers["Cache-Control"].startswith("private")
    shown = proxy.admin("GET", "/admin/regions", features=True).text
    assert '"nobody"' in shown and '"A"' not in shown


def test_a_cookie_still_bypasses_a_partition_by_another_header(front, backend):
    by_caller(backend, "Cookie")
    proxy = front(backend, partition_by="Authorization")
    for cookie in ("a=1", "a=2"):
        assert ask(proxy, {"Authorization": "A", "Cookie": cookie}).ids == [cookie]
    assert ask(proxy, {"Authorization": "A"}).ids == ["nobody"]


def test_a_private_reply_is_not_given_to_those_who_waited_for_it(front, backend):
    numbers = iter(range(1000))
    backend.headers = {"Cache-Control": "private"}
    backend.handler = lambda request: backend.serve_features(
        request, [point(next(numbers), 10, 10)])
    responses = ask_while_held(backend, front(backend), [{}] * 5)
    assert len({response.ids[0] for response in responses}) == 5


def test_public_data_is_shared_and_credentials_go_no_further(front, backend):
    by_caller(backend, "Authorization")
    backend.headers = {"Set-Cookie": "balancer=1"}
    proxy = front(backend, public=True)
    assert ask(proxy, {"Authorization": "A"}).ids == ["nobody"]
    assert ask(proxy, {"Authorization": "B", "Cookie": "a=1"}).hit


@pytest.mark.parametrize("partitioned", [False, True])
def test_the_backend_sees_only_headers_that_split_the_cache(front, backend, partitioned):
    by_caller(backend, "Accept-Language")
    backend.headers = {"Vary": "Accept-Language"}
    proxy = front(backend, partition_by=["accept-language"] * partitioned)
    for language in ("de", "fi", "de"):
        response = ask(proxy, {"Accept-Language": language})
        assert response.ids == [language if partitioned else "nobody"]
    assert response.hit and ("accept-language" in response.headers["Vary"]) == partitioned


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.concurrent
def test_fifty_cold_queries_at_one_place_share_their_fetches(front, backend, strategy):
    proxy = front(backend, strategy=strategy)
    responses = ask_while_held(backend, proxy, [{}] * 50)
    assert all(response.ids == ["old"] for response in responses)
    assert sum("collapsed" in response.cache_status for response in responses) == 49
    assert len(backend.fetches) <= 4 and proxy.stats()["collapsed"] == 49


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.concurrent
def test_a_failure_wakes_all_who_wait(front, backend, strategy):
    proxy = front(backend, strategy=strategy)
    backend.handler = lambda request: Reply("broken", 500)
    for response in ask_while_held(backend, proxy, [{}] * 50):
        assert "500" in response.problem(502)
    assert len(backend.fetches) <= 4 and proxy.stats()["waiting"] == 0


def test_an_unchanged_answer_gets_304_wherever_it_is_asked_from(front, backend):
    proxy = front(backend)
    tag = ask(proxy).headers["ETag"]
    with proxy.connect() as connection:
        for x, status in ((11, 304), (90, 200), (12, 304)):
            response = connection.get("/collections/pois/radius", {"If-None-Match": f'"z", {tag}'},
                                      x=x, y=10, r=5)
            assert response.status == status and (response.body == b"") == (status == 304)
    assert response.headers["ETag"] == tag and response.hit and max_age(response) > 0


def test_only_if_cached_never_asks_the_backend(front, backend):
    proxy = front(backend)
    only = {"Cache-Control": "only-if-cached"}
    assert "only-if-cached" in ask(proxy, only).problem(504)
    assert not backend.fetches
    ask(proxy)
    assert ask(proxy, only).hit


def expire_soon(backend, extra=""):
    """The reply is nearly spent on arrival, and a later one lasts."""
    backend.headers = {"Cache-Control": "max-age=2" + extra, "Age": "1"}


def warm_and_expire(proxy, backend):
    assert ask(proxy).ids == ["old"]
    backend.headers, backend.features = {}, [NEW]
    time.sleep(1)


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.concurrent
def test_stale_while_revalidate_answers_at_once_marked_and_refreshes(front, backend, strategy):
    expire_soon(backend)
    proxy = front(backend, strategy=strategy, stale_while_revalidate=600)
    warm_and_expire(proxy, backend)
    backend.gate.clear()
    response = proxy.query("radius", region=True, **HERE)
    assert response.ids == ["old"] and response.hit and "ttl=-" in response.cache_status
    assert response.json()["stale"] is True and response.json()["validity"] is None
    assert max_age(response) == 0
    backend.gate.set()
    fresh = wait_until(lambda: (again := ask(proxy)).ids == ["new"] and again)
    assert fresh.hit and "stale" not in fresh.json()


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_stale_if_error_covers_an_outage_but_not_a_refusal(front, backend, strategy):
    expire_soon(backend)
    proxy = front(backend, strategy=strategy, stale_if_error=600)
    warm_and_expire(proxy, backend)
    backend.handler = lambda request: Reply("down", 500)
    response = ask(proxy)
    assert response.ids == ["old"] and response.json()["stale"] is True
    assert response.cache_status.startswith("nearside; fwd=stale; detail=stale-if-error; ttl=-")
    backend.handler = lambda request: Reply("no", 403)
    assert "403" in ask(proxy).problem(502)
    backend.handler = backend.serve_features
    assert ask(proxy).ids == ["new"]


@pytest.mark.parametrize("extra, keys", [
    ("", {}), (", must-revalidate", {"stale_if_error": 600, "stale_while_revalidate": 600})])
def test_nothing_stale_is_served_unless_both_sides_allow_it(front, backend, extra, keys):
    expire_soon(backend, extra)
    proxy = front(backend, **keys)
    warm_and_expire(proxy, backend)
    backend.handler = lambda request: Reply("down", 500)
    ask(proxy).problem(502)
