"""A fleet on one NATS server. test_fleet_cluster.py has the faults of a cluster."""

import concurrent.futures
import contextlib
import shutil
import signal
import time

import pytest

from harness import point, wait_until
from harness.fleet import MAX_SILENCE_S, fleet_config, is_ready, wait_applied
from harness.nats import STREAM, SUBJECT, Brokers

HERE = {"x": 10, "y": 10, "r": 5}
INVALIDATE = {"collection": "pois", "op": "invalidate"}
ELSEWHERE = {**INVALIDATE, "bbox": [1e8, 1e8, 1e8, 1e8]}


@pytest.fixture
def brokers(tmp_path):
    with Brokers(tmp_path) as made:
        yield made


@pytest.fixture
def node(brokers):
    return brokers.node().start()


@pytest.fixture
def backend(mock_backend):
    return mock_backend(features=[point(1, 10, 10, price=0)])


@pytest.fixture
def member(node, backend, nearside):
    return lambda ready=True, **fleet: nearside.serve(
        config=fleet_config(backend, [node], **fleet), ready=ready)


def put(price):
    return {"collection": "pois", "op": "put", "feature": point(1, 10, 10, price=price),
            "old": [10, 10, 10, 10]}


def set_price(backend, price):
    backend.features = [point(1, 10, 10, price=price)]
    return put(price)


def cached_price(proxy, name="pois"):
    """From a hit. A loaded machine may have a proxy distrust its cache for a moment."""
    def attempt():
        response = proxy.query("radius", name, **HERE)
        return response if response.hit else None
    return wait_until(attempt, "a hit").features[0]["properties"]["price"]


def post(proxy, update, path="/admin/updates"):
    response = proxy.admin("POST", path, update)
    assert response.status == 200, response
    return response.json()["fleet_sequence"]


@contextlib.contextmanager
def paused(server):
    server.process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        server.process.send_signal(signal.SIGCONT)


def restart_without(node, proxy, change):
    """Makes a change while the proxy has no connection, so that nothing is on its way to it."""
    node.stop(signal.SIGINT)
    wait_until(lambda: proxy.stats()["fleet_connected"] == 0)
    with paused(proxy):
        node.start()
        return change()


@pytest.mark.concurrent
def test_concurrent_updates_take_one_order_everywhere(node, member):
    proxies = [member(), member()]
    assert [cached_price(proxy) for proxy in proxies] == [0, 0]
    with concurrent.futures.ThreadPoolExecutor(8) as pool:
        sequences = list(pool.map(lambda price: post(proxies[price % 2], put(price)), range(60)))
    assert sorted(sequences) == list(range(1, 61))
    for proxy in proxies:
        wait_applied(proxy, 60)
        assert cached_price(proxy) == sequences.index(60)
        assert (proxy.stats()["updates"], proxy.stats()["fleet_acknowledged"]) == (60, 30)


def test_an_invalidation_reaches_the_routes_of_other_proxies(node, mock_backend, nearside):
    body = {"stores": ["old"]}
    api = mock_backend(lambda request: body)
    config = {**fleet_config(api, [node]), "collections": {}, "routes": {"/near": {
        "url": f"{api.url}/near", "query": "nearest", "x": "x", "y": "y", "crs": "planar"}}}
    first, second = nearside.serve(config=config), nearside.serve(config=config)
    wait_until(lambda: second.get("/near", x=1, y=1).hit)
    body["stores"] = ["new"]
    wait_applied(second, post(first, {"collection": "/near"}, "/admin/invalidate"))
    assert second.get("/near", x=1, y=1).json() == body
    node.stop()
    wait_until(lambda: not is_ready(second))
    assert "fwd=bypass" in second.get("/near", x=1, y=1).cache_status


def test_a_backend_can_publish_directly_and_its_mistakes_only_invalidate(node, backend, member):
    proxy = member()
    assert cached_price(proxy) == 0
    node.publish([put(1), {"collection": "another's", "op": "invalidate"}, put(2)])
    assert [node.publish(put(3), headers={"Nats-Msg-Id": "retried"}) for _ in range(2)] == [2, 2]
    wait_applied(proxy, 2)
    assert cached_price(proxy) == 3
    assert proxy.stats()["fleet_bad_messages"] == 0
    mistakes = [b"", b"\xff{", b"[" * 1000, 7, [None], {"op": "invalidate"}, {"collection": 1},
                {"collection": "pois"}, {**put(0), "olde": None}, {**INVALIDATE, "bbox": [1]}]
    for price, mistake in enumerate(mistakes, 10):
        set_price(backend, price)
        wait_applied(proxy, node.publish(mistake))
        assert cached_price(proxy) == price, mistake
    assert proxy.stats()["fleet_bad_messages"] == len(mistakes)
    assert "message 3 was taken as an invalidation: it is not JSON" in proxy.log


def test_an_update_that_is_stored_after_its_request_failed_puts_no_old_data_back(
        node, backend, member):
    proxy = member(timeout=1, max_silence=60)
    assert cached_price(proxy) == 0
    with paused(node):
        detail = proxy.admin("POST", "/admin/updates", set_price(backend, 1)).problem(503)
        set_price(backend, 2)
    assert "after 1 s (fleet.timeout)" in detail
    wait_applied(proxy, 1)
    assert cached_price(proxy) == 2
    assert proxy.stats()["fleet_unacknowledged"] == 1


def test_a_proxy_that_starts_before_the_broker_passes_queries_through(brokers, backend, nearside):
    node = brokers.node()
    proxy = nearside.serve(config=fleet_config(backend, [node]), ready=False)
    assert "the fleet has not been joined" in proxy.admin("GET", "/readyz").problem(503)
    for _ in range(2):
        assert proxy.query("radius", **HERE).cache_status == "nearside; fwd=bypass"
    proxy.wait_for_log(f"fleet: {node.url}: ")
    with concurrent.futures.ThreadPoolExecutor() as pool:
        waiting = pool.submit(post, proxy, set_price(backend, 1))
        node.start()
        assert waiting.result() == 1
    assert cached_price(proxy) == 1


def test_a_paused_proxy_distrusts_its_cache_before_it_answers(node, backend, member):
    proxy = member()
    assert cached_price(proxy) == 0
    with proxy.connect() as connection:
        assert connection.get("/collections").status == 200
        with paused(proxy):
            time.sleep(0.5)  # so that replies are waiting for it too, and look fresh
            node.stop()
            set_price(backend, 1)
            time.sleep(MAX_SILENCE_S)
            connection.raw.request("GET", "/collections/pois/radius?x=10&y=10&r=5")
        assert connection.raw.getresponse().headers["Cache-Status"] == "nearside; fwd=bypass"
    assert "cut off from the fleet" in proxy.admin("GET", "/readyz").problem(503)
    assert "\nnearside_fleet_cut_off 1\n" in proxy.admin("GET", "/metrics").text
    assert proxy.stats()["fleet_silence_seconds"] >= MAX_SILENCE_S
    wait_until(lambda: proxy.get("/collections/pois/reports").json().get("suspended"))
    node.start()
    wait_until(lambda: is_ready(proxy))
    assert "suspended" not in proxy.get("/collections/pois/reports").json()
    assert proxy.stats()["fleet_lapses"] >= 1


def test_a_proxy_that_was_away_catches_up_and_keeps_its_cache(node, member):
    proxy = member()
    assert cached_price(proxy) == 0
    last = restart_without(node, proxy, lambda: [node.publish(put(n)) for n in range(600)][-1])
    wait_applied(proxy, last)
    assert cached_price(proxy) == 599
    stats = proxy.stats()
    assert (stats["fleet_messages"], stats["fleet_resets"], stats["fleet_lag"]) == (600, 0, 0)


def purge(node):
    node.call(f"STREAM.PURGE.{STREAM}")


def recreate(node):
    """With as many messages as before, so that only its date gives it away."""
    node.call(f"STREAM.DELETE.{STREAM}")
    node.create_stream()
    node.publish(ELSEWHERE)


def remove_last(node):
    node.call(f"STREAM.MSG.DELETE.{STREAM}", {"seq": 2})


def remove_inner(node):
    node.publish(ELSEWHERE)
    remove_last(node)


@pytest.mark.parametrize("loss, cause", [
    (purge, "moved past"), (recreate, "recreated"), (remove_last, "removed"),
    (remove_inner, "moved past"), (lambda node: node.call(f"STREAM.DELETE.{STREAM}"), "recreated")])
def test_a_proxy_drops_its_cache_if_it_cannot_catch_up(node, backend, member, loss, cause):
    proxy = member()
    post(proxy, ELSEWHERE)
    assert cached_price(proxy) == 0
    restart_without(node, proxy, lambda: (node.publish(set_price(backend, 1)), loss(node)))
    wait_until(lambda: proxy.stats()["fleet_resets"] == 1)
    assert cause in proxy.wait_for_log("dropping the cache: .*")[0]
    assert cached_price(proxy) == 1
    post(proxy, put(2))
    assert cached_price(proxy) == 2


@pytest.mark.parametrize("new_messages", [0, 2])
def test_a_stream_restored_from_a_backup_is_noticed(node, backend, member, tmp_path, new_messages):
    proxy = member()
    post(proxy, ELSEWHERE)
    node.stop(signal.SIGINT)
    shutil.copytree(node.store, tmp_path / "backup")
    node.start()
    post(proxy, ELSEWHERE)
    assert cached_price(proxy) == 0

    def restore():
        node.stop()
        shutil.rmtree(node.store)
        shutil.copytree(tmp_path / "backup", node.store)
        node.start()
        set_price(backend, 1)
        for _ in range(new_messages):
            node.publish(ELSEWHERE)
    restart_without(node, proxy, restore)
    wait_until(lambda: proxy.stats()["fleet_resets"] == 1)
    assert cached_price(proxy) == 1


def test_an_existing_stream_is_adopted_with_its_other_subjects(node, member):
    config = node.create_stream(subjects=["other", "nearside.*"], max_msg_size=2000)["config"]
    node.publish(put(9))
    proxy = member(create=False)
    assert cached_price(proxy) == 0
    node.publish(b"not ours", "other")
    assert post(proxy, put(1)) == 3
    assert cached_price(proxy) == 1
    refused = proxy.admin("POST", "/admin/updates", [put(2)] * 50)
    assert "message size exceeds" in refused.problem(503)
    assert node.call(f"STREAM.INFO.{STREAM}")["config"] == config
    assert (proxy.stats()["fleet_messages"], proxy.stats()["fleet_bad_messages"]) == (1, 0)


@pytest.mark.parametrize("config, cause", [
    (None, "stream not found"), ({"subjects": ["nearside"]}, f"not take the subject {SUBJECT}"),
    ({"retention": "interest"}, "retention must be"), ({"storage": "memory"}, "storage must be")])
def test_an_unsuitable_stream_is_refused_by_name(node, member, config, cause):
    if config:
        node.create_stream(**config)
    proxy = member(ready=False, create=False, timeout=0.5)
    proxy.wait_for_log(cause)
    assert cause in proxy.admin("POST", "/admin/updates", put(1)).problem(503)
    assert not is_ready(proxy)


def test_more_than_the_broker_takes_is_refused_at_once(brokers, backend, nearside):
    node = brokers.node("max_payload: 4096").start()
    proxy = nearside.serve(config=fleet_config(backend, [node]))
    refused = proxy.admin("POST", "/admin/updates", [put(1)] * 40)
    assert "max_payload is 4096" in refused.problem(413)
    assert post(proxy, [put(1)] * 10) == 1


def test_updates_change_the_files_that_proxies_hold(node, backend, nearside):
    config = {**fleet_config(backend, [node]), "collections": {"pois": {
        "backend": "file", "url": str(nearside.data_file(backend.features)), "crs": "planar"}}}
    first, second = nearside.serve(config=config), nearside.serve(config=config)
    wait_applied(second, post(first, [{"collection": "pois", "op": "delete", "id": 5}, put(1)]))
    assert second.query("radius", **HERE).features == [put(1)["feature"]]


@pytest.mark.concurrent
def test_a_reload_keeps_the_link_and_new_collections_join(node, backend, member):
    proxy = member()
    config = fleet_config(backend, [node])
    config["collections"]["more"] = config["collections"]["pois"]
    assert "reloaded" in proxy.reload(config)
    assert cached_price(proxy, "more") == 0
    post(proxy, {**put(1), "collection": "more"})
    assert (cached_price(proxy), cached_price(proxy, "more")) == (0, 1)
    assert "fleet.subject" in proxy.reload(fleet_config(backend, [node], subject="other"))
    node.stop()
    wait_until(lambda: not is_ready(proxy))
    assert "fwd=bypass" in proxy.query("radius", "more", **HERE).cache_status


def test_a_stopping_proxy_answers_the_update_that_it_holds(node, member):
    proxy = member(timeout=2)
    node.stop()
    with concurrent.futures.ThreadPoolExecutor() as pool:
        waiting = pool.submit(proxy.admin, "POST", "/admin/updates", put(1))
        wait_until(lambda: proxy.stats()["fleet_waiting"] == 1 or waiting.done())
        proxy.stop()
        assert "not acknowledged" in waiting.result().problem(503)


@pytest.mark.parametrize("fleet, cause", [
    ({"nats": ["127.0.0.1:1"]}, "server 1 must be nats://"),
    ({"nats": ["nats://me:hunter2@127.0.0.1:1"]}, "credentials in its URL"),
    ({"stream": "a.b"}, "fleet.stream"), ({"subject": "a.>"}, "fleet.subject"),
    ({"heartbeat": 6}, "three times"), ({"user": "me"}, "go together"),
    ({"token": "hunter2", "credentials": "x"}, "only one of"),
    ({"tls": {"ca": "missing.pem"}}, "fleet.tls.ca: cannot read")])
def test_bad_settings_are_named_and_secrets_are_not(brokers, backend, nearside, fleet, cause):
    config = {**fleet_config(backend, []), "listen": "127.0.0.1:0", "admin": "127.0.0.1:0",
              "fleet": {"nats": [brokers.node().url], **fleet}}
    result = nearside.run("serve", "--config", nearside.config_file(config))
    assert result.returncode == 2 and cause in result.stderr, result.stderr
    assert "hunter2" not in result.stderr
