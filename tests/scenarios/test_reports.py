"""The report feed of a collection: codes, batches, streams, limits and forecasts."""

import socket

import pytest

from harness import point, wait_until
from harness.feed import Subscriber

ITEMS = "/collections/pois/items"
REPORTS = "/collections/pois/reports"
PLACES = [point(1, 10, 10, price=5), point(2, 30, 30, price=5), point(3, 9000, 9000, price=5)]
NEAR = {"x": 10, "y": 10, "w": 10, "h": 10, "region": True}


@pytest.fixture
def origin(nearside):
    return nearside.origin(PLACES, "--crs", "planar", "--writable", "--regions", "1")


def embedded(nearside, top=None, **settings):
    collection = {"backend": "file", "url": str(nearside.data_file(PLACES)), "crs": "planar"}
    return nearside.serve(config={"collections": {"pois": {**collection, **settings}},
                                  **(top or {})})


def put(origin, feature):
    return origin.request("PUT", f"{ITEMS}/{feature['id']}", feature).json()["sequence"]


def post(proxy, *features):
    updates = [{"collection": "pois", "op": "put", "feature": feature} for feature in features]
    assert proxy.admin("POST", "/admin/updates", updates).status == 200


def validity(server):
    return server.query("window", **NEAR).json()["validity"]


def test_only_updates_to_cached_ground_are_reported(origin):
    first, second = validity(origin), validity(origin)
    assert (first["code"], second["code"]) == ("cached", "covered")
    put(origin, point(3, 9001, 9000))
    # Outside the window that was asked for, but visible from the edge of its region.
    last = put(origin, point(4, 19, 10))
    batch = origin.get(REPORTS, since=first["sequence"]).json()
    assert (batch["after"], batch["sequence"], batch["reset"]) == (first["sequence"], last, False)
    [report] = batch["reports"]
    assert (report["op"], report["old"], report["feature"]) == ("put", None, point(4, 19, 10))
    assert origin.get(REPORTS, since=last).json()["reports"] == []
    everything = origin.get(REPORTS, since=first["sequence"], all=True).json()["reports"]
    assert [report["feature"]["id"] for report in everything] == [3, 4]
    assert origin.get(REPORTS, since=first["sequence"], bbox="0,0,5,5").json()["reports"] == []


def test_a_range_update_is_one_report_with_its_predicate(origin):
    since = validity(origin)["sequence"]
    origin.request("PATCH", ITEMS, {"price": 6}, bbox="0,0,2000,50", filter="price<6")
    [report] = origin.get(REPORTS, since=since).json()["reports"]
    assert (report["section"], report["bbox"]) == ("*|0", [0, 0, 2000, 50])
    assert (report["filter"].replace(" ", ""), report["set"]) == ("price<6", {"price": 6})


def test_volatile_ground_is_discarded(nearside):
    proxy = embedded(nearside, reports={"max_update_rate": 0.01})
    post(proxy, *[point(1, 10, 10, price=price) for price in range(20)])
    assert validity(proxy)["code"] == "discarded"


def test_the_admin_lists_the_areas(origin):
    validity(origin)
    [area] = origin.admin("GET", "/admin/areas", collection="pois").features
    xs = [x for x, _ in area["geometry"]["coordinates"][0]]
    assert min(xs) <= 0.01 and max(xs) >= 19.99
    assert area["properties"]["query_rate"] > 0 and area["properties"]["update_age"] is None
    assert origin.admin("GET", "/admin/areas", bbox="500,500,600,600").features == []
    assert origin.admin("GET", "/admin/areas", limit=0).json()["numberMatched"] == 1
    origin.admin("GET", "/admin/areas", collection="other").problem(404)


def test_a_stream_resumes_from_its_last_event(origin):
    validity(origin)
    with Subscriber(origin.url + REPORTS) as subscriber:
        subscriber.wait_for(put(origin, point(1, 10, 10, price=6)))
    last = subscriber.batches[-1]
    assert (last["event"], last["id"]) == ("reports", last["sequence"])
    put(origin, point(1, 10, 10, price=7))
    with Subscriber(f"{origin.url}{REPORTS}?since=1", f"Last-Event-ID: {last['id']}") as resumed:
        assert [report["feature"]["properties"] for report in resumed.reports] == [{"price": 7}]


def test_a_quiet_stream_gets_heartbeats_and_updates_share_a_batch(nearside):
    proxy = embedded(nearside, reports={"heartbeat": "50ms"})
    with Subscriber(proxy.url + REPORTS) as subscriber:
        wait_until(lambda: len(subscriber.batches) >= 3, "heartbeats")
    assert {batch["event"] for batch in subscriber.batches} == {"heartbeat"}

    proxy = embedded(nearside, reports={"interval": "500ms"})
    with Subscriber(f"{proxy.url}{REPORTS}?all=true") as subscriber:
        post(proxy, *[point(1, 10, 10, price=price) for price in range(100)])
        wait_until(lambda: len(subscriber.reports) == 100, "the reports")
    assert len(subscriber.batches) < 20
    assert all(a["sequence"] == b["after"]
               for a, b in zip(subscriber.batches, subscriber.batches[1:]))


def test_a_client_is_reset_after_too_long_and_by_another_run(nearside, origin):
    proxy = embedded(nearside, reports={"window": "200ms"})
    since = validity(proxy)["sequence"]
    post(proxy, point(1, 10, 10))
    wait_until(lambda: proxy.get(REPORTS, since=since).json()["reset"], "the report to expire")
    assert proxy.get(REPORTS, since=validity(origin)["sequence"]).json()["reset"]
    with Subscriber(origin.url + REPORTS, "Last-Event-ID: nonsense") as subscriber:
        assert subscriber.batches[0]["event"] == "reset"


def test_bad_parameters_are_named(origin):
    for name, value in [("since", "-1"), ("bbox", "1,2"), ("all", "yes"), ("sinse", "1")]:
        assert name in origin.get(REPORTS, **{name: value}).problem(400)


def test_a_subscriber_that_does_not_read_is_dropped(nearside):
    proxy = embedded(nearside, reports={"interval": "10ms"})
    with socket.socket() as idle, Subscriber(f"{proxy.url}{REPORTS}?all=true") as reader:
        idle.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        idle.connect(("127.0.0.1", proxy.port))
        idle.sendall(f"GET {REPORTS}?all=true HTTP/1.1\r\nHost: localhost\r\n"
                     "Accept: text/event-stream\r\n\r\n".encode())
        wait_until(lambda: proxy.stats()["subscribers"] == 2, "both subscribers")
        sent = 0
        while proxy.stats()["dropped_subscribers"] == 0:
            post(proxy, point(1, 10, 10, text="x" * 200000))
            sent += 1
            wait_until(lambda: len(reader.reports) == sent, "the reader")
            assert sent < 500
        wait_until(lambda: proxy.stats()["subscribers"] == 1, "the drop")


def test_subscribers_are_limited(nearside):
    proxy = embedded(nearside, {"limits": {"subscribers": 1}})
    with Subscriber(proxy.url + REPORTS):
        assert "subscribers" in proxy.get(REPORTS, {"Accept": "text/event-stream"}).problem(503)
        assert proxy.get(REPORTS).status == 200


def test_a_foreign_backends_rows_stay_out_of_the_reports(nearside, mock_backend):
    proxy = nearside.serve("--upstream", f"ogcapi:{mock_backend().collection_url}")
    post(proxy, point("secret-id", 10, 10, owner="secret"))
    batch = proxy.get(REPORTS, all=True)
    assert "secret" not in batch.text
    assert {report["op"] for report in batch.json()["reports"]} == {"invalidate"}


def test_reports_can_be_turned_off(nearside):
    proxy = embedded(nearside, reports={"detail": "off"})
    assert "turned off" in proxy.get(REPORTS).problem(404)
    assert validity(proxy)["code"] == "discarded"


def test_forecasts_are_marked_and_never_in_an_answer(nearside, origin):
    origin.get("/collections/pois/forecasts").problem(404)
    proxy = embedded(nearside, forecast={"properties": "price", "step": "1ms", "misses": 1000})
    validity(proxy)

    def model():
        post(proxy, point(1, 10, 10, price=5))
        return proxy.get("/collections/pois/forecasts", bbox="0,0,20,20").json()["forecasts"]
    [forecast] = wait_until(model, "a model")
    assert (forecast["id"], forecast["property"], forecast["forecast"]) == (1, "price", 5)
    assert proxy.get(REPORTS, forecasts=True).json()["reports"][-1]["op"] == "forecast"

    since = validity(proxy)["sequence"]
    post(proxy, point(1, 10, 10, price=8))
    assert proxy.query("window", **NEAR).features == [point(1, 10, 10, price=8)]
    assert len(proxy.get(REPORTS, since=since).json()["reports"]) == 1
    assert proxy.get(REPORTS, since=since, forecasts=True).json()["reports"] == []
