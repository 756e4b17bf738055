"""Proxies that follow a native backend's reports."""

import json
import random
import signal

import pytest

from harness import Reply, free_port, oracle, point, random_points, wait_until
from harness.feed import Subscriber

ITEMS = "/collections/pois/items"
REPORTS = "/collections/pois/reports"
WINDOW = {"x": 500, "y": 500, "w": 600, "h": 600}


def follower(nearside, url, *arguments, **settings):
    collection = {"backend": "native", "url": url, "crs": "planar", **settings}
    proxy = nearside.serve(*arguments, config={"collections": {"pois": collection}})
    proxy.collection_url = f"{proxy.url}/collections/pois"
    return proxy


def wait_following(proxy, following=1):
    wait_until(lambda: proxy.stats()["following"] == following, f"following = {following}")


class Client:
    """Keeps one window up to date from a subscriber's reports, and asks again only when told to."""

    def __init__(self, server, subscriber):
        self.server = server
        self.subscriber = subscriber
        self.taken = 0
        self.held = None
        self.sequence = 0
        self.fetches = 0

    def fetch(self):
        answer = self.server.query("window", **WINDOW, region=True)
        validity = answer.json().get("validity")
        if validity and validity["code"] != "discarded":
            self.held = {feature["id"]: feature for feature in answer.features}
            self.sequence = validity["sequence"]
            self.fetches += 1

    def apply(self, report):
        if report["op"] == "put":
            self.held[report["feature"]["id"]] = report["feature"]
        elif report["op"] == "delete":
            self.held.pop(report["id"], None)
        else:
            self.held = None

    def view(self):
        for batch in self.subscriber.batches[self.taken:]:
            self.taken += 1
            if batch["reset"] and batch["sequence"] > self.sequence:
                self.held = None
            for report in batch["reports"]:
                if self.held is not None and report["sequence"] > self.sequence:
                    self.apply(report)
        if self.held is None:
            self.fetch()
        return self.held and oracle.window(self.held.values(), "planar", **WINDOW)


def edit(origin, places, generator, kind):
    """Changes something that the window shows."""
    seen = generator.choice(oracle.window(places.values(), "planar", **WINDOW))
    if kind == "delete":
        del places[seen["id"]]
        return origin.request("DELETE", f"{ITEMS}/{seen['id']}")
    if kind == "range":
        x, y = oracle.position(seen)
        edges, change = (x - 90, y - 90, x + 90, y + 90), {"price": generator.random()}
        for feature in oracle.box(places.values(), edges):
            feature["properties"].update(change)
        return origin.request("PATCH", ITEMS, change, bbox=",".join(map(str, edges)))
    number = seen["id"] if kind == "move" else max(places) + 1
    low, high = (0, 1000) if kind == "move" else (200, 800)
    places[number] = point(number, generator.uniform(low, high), generator.uniform(low, high))
    return origin.request("PUT", f"{ITEMS}/{number}", places[number])


@pytest.mark.concurrent
def test_two_proxies_and_curl_converge_also_across_a_killed_middle(nearside):
    generator = random.Random(5)
    places = {feature["id"]: feature for feature in random_points(generator, 120)}
    origin = nearside.origin(places.values(), "--crs", "planar", "--writable")
    address = ("--listen", f"127.0.0.1:{free_port()}")
    middle = follower(nearside, origin.collection_url, *address)
    edge = follower(nearside, middle.collection_url)

    def converge():
        truth = oracle.window(places.values(), "planar", **WINDOW)
        for proxy in (middle, edge):
            wait_until(lambda: proxy.query("window", **WINDOW).features == truth, "a proxy")
        wait_until(lambda: client.view() == truth, "the subscriber")

    def edit_and_converge():
        converge()
        for kind in ["insert", "move", "range", "delete"] * 2:
            fetches = client.fetches
            assert edit(origin, places, generator, kind).status < 300
            converge()
            assert client.fetches == fetches + (kind == "range")
            wait_until(lambda: edge.query("window", **WINDOW).hit, "a hit")

    with Subscriber(edge.url + REPORTS) as subscriber:
        client = Client(edge, subscriber)
        edit_and_converge()
        middle.kill()
        wait_until(lambda: subscriber.batches[-1].get("suspended"), "the suspension")
        edit(origin, places, generator, "move")
        edge.query("window", **WINDOW).problem(502)
        middle = follower(nearside, origin.collection_url, *address)
        wait_following(edge)
        edit_and_converge()
    assert edge.stats()["feed_losses"] == 1


def test_the_first_query_after_the_start_is_cached(nearside):
    origin = nearside.origin([point(1, 500, 500)], "--crs", "planar")
    proxy = follower(nearside, origin.collection_url)
    assert [proxy.query("window", **WINDOW).hit for _ in range(2)] == [False, True]


def test_a_restarted_origin_empties_the_whole_chain(nearside):
    address = ("--listen", f"127.0.0.1:{free_port()}", "--crs", "planar", "--writable")
    origin = nearside.origin([point(1, 500, 500)], *address)
    middle = follower(nearside, origin.collection_url)
    edge = follower(nearside, middle.collection_url)
    for price in range(3):
        origin.request("PUT", f"{ITEMS}/1", point(1, 500, 500, price=price))
    wait_until(lambda: edge.stats()["updates"] == 3, "the reports")
    assert edge.query("window", **WINDOW).ids == [1]
    origin.kill()
    wait_following(edge, 0)
    origin = nearside.origin([point(2, 500, 500)], *address)
    wait_following(edge)
    assert edge.query("window", **WINDOW).ids == [2]
    # The new origin counts versions from 1 again.
    origin.request("PUT", f"{ITEMS}/3", point(3, 400, 400))
    wait_until(lambda: edge.stats()["updates"] == 4, "the report")
    assert edge.query("window", **WINDOW).ids == [2, 3]


def test_a_silent_feed_counts_as_lost(nearside):
    data = {"backend": "file", "url": str(nearside.data_file([point(1, 500, 500)])),
            "crs": "planar", "reports": {"heartbeat": "50ms"}}
    upper = nearside.serve(config={"collections": {"pois": data}})
    proxy = follower(nearside, f"{upper.url}/collections/pois", follow_timeout=1)
    proxy.query("window", **WINDOW)
    upper.process.send_signal(signal.SIGSTOP)
    wait_following(proxy, 0)
    assert proxy.stats()["features"] == 0
    upper.process.send_signal(signal.SIGCONT)
    wait_following(proxy)


def scripted_feed(mock_backend, feed):
    backend = mock_backend(features=[point(1, 500, 500)])
    backend.handler = lambda request: (
        feed if request.path.endswith("/reports") else backend.serve_features(request))
    return backend


@pytest.mark.parametrize("feed", [Reply({}, 404), Reply({}, 401), Reply({"no": "stream"})])
def test_a_backend_without_a_feed_is_cached_for_the_ttl(nearside, mock_backend, feed):
    proxy = follower(nearside, scripted_feed(mock_backend, feed).collection_url)
    assert [proxy.query("window", **WINDOW).hit for _ in range(2)] == [False, True]
    assert "only the TTL applies" in proxy.log


@pytest.mark.parametrize("feed", [
    Reply({}, 503), Reply("data: {\n\n", headers={"Content-Type": "text/event-stream"})])
def test_a_broken_feed_bypasses_the_cache(nearside, mock_backend, feed):
    proxy = follower(nearside, scripted_feed(mock_backend, feed).collection_url)
    for _ in range(2):
        answer = proxy.query("window", **WINDOW)
        assert answer.ids == [1] and "fwd=bypass" in answer.cache_status
    assert proxy.get(REPORTS).json()["suspended"]


def test_a_gap_in_the_feed_is_a_loss(nearside, mock_backend):
    batches = [{"after": after, "sequence": after + 1, "reset": False,
                "reports": [{"sequence": after + 1, "op": "delete", "id": 9, "old": None}]}
               for after in (1, 2, 7, 8)]
    events = "".join(f"data: {json.dumps(batch)}\n\n" for batch in batches)
    replies = [Reply(events, headers={"Content-Type": "text/event-stream"})]
    backend = mock_backend(lambda request: replies.pop() if request.path.endswith("/reports")
                           and replies else Reply({}, 503))
    proxy = follower(nearside, backend.collection_url)
    # One loss for the gap and one for the end. The batches that follow no other are not applied.
    wait_until(lambda: proxy.stats()["feed_losses"] == 2, "the losses")
    assert proxy.stats()["updates"] == 2


def test_a_reload_that_replaces_the_collection_follows_again(nearside):
    origin = nearside.origin([point(1, 500, 500)], "--crs", "planar", "--writable")
    proxy = follower(nearside, origin.collection_url)
    collection = {"backend": "native", "url": origin.collection_url, "crs": "planar", "ttl": 99}
    with Subscriber(proxy.url + REPORTS) as subscriber:
        assert "reloaded" in proxy.reload({"collections": {"pois": collection}})
        wait_until(lambda: subscriber.process.poll() is not None, "the stream's end")
    wait_until(lambda: proxy.query("window", **WINDOW).hit, "a hit")
    wait_following(proxy)
    assert proxy.get(REPORTS, since=subscriber.batches[-1]["sequence"]).json()["reset"]
    origin.request("DELETE", f"{ITEMS}/1")
    wait_until(lambda: proxy.query("window", **WINDOW).ids == [], "the report")
