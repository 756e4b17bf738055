"""Edits on a writable origin, and updates and invalidations on a proxy's admin listener."""

import concurrent.futures

import pytest

from harness import point, wait_until

ITEMS = "/collections/pois/items"
PLACES = [point(1, 10, 10, kind="cafe", price=5), point(2, 20, 20, kind="bar", price=5),
          point("far", 90000, 90000, kind="cafe", price=5)]
NEAR = {"x": 15, "y": 15, "r": 30}
FAR = {"x": 90000, "y": 90000, "r": 30}


@pytest.fixture
def origin(nearside):
    return nearside.origin(PLACES, "--crs", "planar", "--writable")


def unfollowing(nearside, url, **settings):
    collection = {"backend": "native", "url": url, "crs": "planar", "follow": False, **settings}
    return nearside.serve(config={"collections": {"pois": collection}})


def test_put_inserts_and_replaces_and_delete_removes(origin):
    assert origin.request("PUT", f"{ITEMS}/3", point(3, 12, 12)).status == 201
    assert origin.request("PUT", f"{ITEMS}/1", point(1, 500, 500)).status == 200
    assert origin.request("DELETE", f"{ITEMS}/2").json()["changed"] == 1
    assert origin.query("radius", **NEAR).features == [point(3, 12, 12)]
    assert "2" in origin.request("DELETE", f"{ITEMS}/2").problem(404)


def test_the_path_names_the_feature_whatever_the_type_of_its_id(origin):
    for path, stated in [("1", "1"), ("7", None), ("8", "8"), ("007", None), ("a%22%20b", None)]:
        assert origin.request("PUT", f"{ITEMS}/{path}", point(stated, 11, 11)).status < 300
    assert origin.query("radius", x=11, y=11, r=0.5).ids == [1, 7, "007", "8", 'a" b']
    assert origin.request("DELETE", f"{ITEMS}/8").status == 200
    assert "not the id in the path" in origin.request("PUT", f"{ITEMS}/1", PLACES[1]).problem(400)


@pytest.mark.parametrize("body", [{"price": 9}, {"properties": {"price": 9}}])
def test_patch_sets_properties_in_a_box_and_a_filter(origin, body):
    reply = origin.request("PATCH", ITEMS, body, bbox="0,0,50,50", filter="kind='cafe'")
    assert reply.json()["changed"] == 1
    everything = origin.query("nearest", x=0, y=0, k=3).features
    assert [feature["properties"]["price"] for feature in everything] == [9, 5, 5]


def test_a_bad_edit_names_its_cause_and_changes_nothing(origin):
    assert "not JSON" in origin.request("PUT", f"{ITEMS}/1", "{").problem(400)
    assert "object" in origin.request("PATCH", ITEMS, [1]).problem(400)
    assert "fliter" in origin.request("PATCH", ITEMS, {"price": 0}, fliter="a=1").problem(400)
    assert "filter" in origin.request("PATCH", ITEMS, {"price": 0}, filter="a=").problem(400)
    assert "range" in origin.request("PUT", f"{ITEMS}/1", point(1, 1e30, 0)).problem(400)
    assert origin.query("nearest", x=0, y=0, k=9).features == PLACES


def test_only_a_writable_origin_takes_edits(nearside):
    origin = nearside.origin(PLACES, "--crs", "planar")
    proxy = nearside.serve("--upstream", origin.upstream, "--crs", "planar")
    for server in (origin, proxy):
        server.request("DELETE", f"{ITEMS}/1").problem(405)
    update = {"collection": "pois", "op": "delete", "id": 1}
    assert "--writable" in origin.admin("POST", "/admin/updates", update).problem(400)
    assert origin.query("radius", **NEAR).ids == [1, 2]


def test_a_point_update_patches_the_cache_without_a_fetch(nearside, origin):
    proxy = unfollowing(nearside, origin.collection_url)
    assert proxy.query("radius", **NEAR).ids == [1, 2]
    moved = point(1, 16, 16, kind="cafe", price=7)
    origin.request("PUT", f"{ITEMS}/1", moved)
    origin.request("DELETE", f"{ITEMS}/2")
    reply = proxy.admin("POST", "/admin/updates", [
        {"collection": "pois", "op": "put", "feature": moved, "old": PLACES[0]["geometry"]},
        {"collection": "pois", "op": "delete", "id": 2, "old": [20, 20, 20, 20]}])
    assert reply.json() == {"applied": 2}
    answer = proxy.query("radius", **NEAR)
    assert answer.hit and answer.features == [moved]


def test_a_list_with_one_bad_update_applies_none(nearside, origin):
    proxy = unfollowing(nearside, origin.collection_url)
    proxy.query("radius", **NEAR)
    good = {"collection": "pois", "op": "invalidate"}
    for bad, status, cause in [({**good, "collection": "other"}, 404, "other"),
                               ({**good, "bbox": [1, 2, 3]}, 400, "bbox"),
                               ({**good, "box": [1, 2, 3, 4]}, 400, '"box"'), (7, 400, "object")]:
        detail = proxy.admin("POST", "/admin/updates", [good, bad]).problem(status)
        assert "update 2" in detail and cause in detail
    assert proxy.query("radius", **NEAR).hit
    assert proxy.stats()["updates"] == 0


def test_an_update_to_an_embedded_origin_changes_its_data(nearside):
    proxy = nearside.serve("--data", nearside.data_file(PLACES), "--crs", "planar")
    gone = {"collection": "pois", "op": "delete", "id": 1}
    assert proxy.admin("POST", "/admin/updates", [gone, gone]).status == 200
    assert proxy.admin("POST", "/admin/invalidate", {"collection": "pois"}).status == 200
    assert proxy.query("radius", **NEAR).ids == [2]


def test_invalidation_drops_only_what_it_touches(nearside, origin):
    proxy = unfollowing(nearside, origin.collection_url)
    for place in (NEAR, FAR):
        proxy.query("radius", **place)
    proxy.admin("POST", "/admin/invalidate", {"collection": "pois", "bbox": [9, 9, 11, 11]})
    assert proxy.query("radius", **FAR).hit
    assert not proxy.query("radius", **NEAR).hit
    proxy.admin("POST", "/admin/invalidate", {"collection": "pois"})
    assert not proxy.query("radius", **FAR).hit


@pytest.mark.parametrize("strategy", ["coverage", "history", "upstream"])
def test_two_filters_see_a_move_also_during_a_fill(nearside, mock_backend, strategy):
    origin = nearside.origin(PLACES, "--crs", "planar", "--writable", "--regions", "1")
    relay = mock_backend(lambda request: origin.get(request.target).body)
    proxy = unfollowing(nearside, relay.collection_url, strategy=strategy)

    def holders():
        return [1 in proxy.query("radius", **NEAR, filter=text).ids
                for text in ("kind='cafe'", "price<9")]

    def move_to(x):
        origin.request("PUT", f"{ITEMS}/1", point(1, x, 10, kind="cafe", price=5))
        area = {"collection": "pois", "bbox": [10, 10, 10, 10]}
        assert proxy.admin("POST", "/admin/invalidate", area).status == 200

    assert holders() == [True, True]
    move_to(5e6)
    assert holders() == [False, False]

    proxy.admin("POST", "/admin/invalidate", {"collection": "pois"})
    relay.gate.clear()
    fetches = len(relay.fetches)
    with concurrent.futures.ThreadPoolExecutor() as pool:
        early = pool.submit(proxy.query, "radius", **NEAR, filter="kind='cafe'")
        wait_until(lambda: len(relay.fetches) > fetches, "the fill")
        move_to(10)
        late = pool.submit(holders)
        wait_until(lambda: proxy.stats()["waiting"] == 2, "the second query")
        relay.gate.set()
        assert early.result().status == 200
        assert late.result() == [True, True]
    assert holders() == [True, True]


def test_a_range_update_reaches_the_far_end_of_a_road(nearside):
    road = {**point(1, 0, 0, open=False),
            "geometry": {"type": "LineString", "coordinates": [[0, 0], [9e6, 0]]}}
    origin = nearside.origin([road], "--crs", "planar", "--writable")
    proxy = nearside.serve("--upstream", origin.upstream, "--crs", "planar")
    far_end = {"x": 9e6, "y": 0, "r": 10, "filter": "open=TRUE"}
    assert proxy.query("radius", **far_end).ids == []
    origin.request("PATCH", ITEMS, {"open": True}, bbox="0,0,1,1")
    wait_until(lambda: proxy.stats()["updates"] == 1, "the report")
    assert proxy.query("radius", **far_end).ids == [1]


def test_a_point_update_drops_a_routes_answers_round_it(nearside, mock_backend):
    backend = mock_backend(lambda request: {"stores": [{"name": request.parameters["x"]}]})
    route = {"url": f"{backend.url}/stores", "query": "radius", "x": "x", "y": "y", "radius": "r",
             "crs": "planar"}
    proxy = nearside.serve(config={"routes": {"/stores": route}})
    for place in (NEAR, FAR):
        wait_until(lambda: proxy.get("/stores", **place).hit, "a hit")
    update = {"collection": "/stores", "op": "put", "feature": point(9, 20, 20), "old": None}
    assert proxy.admin("POST", "/admin/updates", update).status == 200
    assert [proxy.get("/stores", **place).hit for place in (NEAR, FAR)] == [False, True]
