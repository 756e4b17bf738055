"""Every answer through a route is the API's own, byte for byte, and many are hits."""

import itertools
import json
import math

import pytest
from harness import Reply, oracle, point, wait_until
from harness.stores import (DISTANCES, ITEMS, PATH, StoreFinder, on_ellipsoid, on_sphere, route,
                            scatter, serve_route, surround)

SQUARE = (0, 0, 300, 300)
TOWN = (13.39, 52.51, 13.41, 52.522)


def ask_all(proxy, finder, positions, **parameters):
    """Returns the share of hits."""
    hits = 0
    with proxy.connect() as connection:
        for x, y in positions:
            given = {"lng": x, "lat": y, **parameters}
            response = connection.get(PATH, **given)
            assert response.body == finder.body(given), (given, response)
            hits += response.hit
    return hits / len(positions)


SEVEN = scatter(7, SQUARE, seed=1)
UNIFORM = scatter(2500, SQUARE, seed=2)
KINDS = {"window": {"w": 90, "h": 70}, "radius": {"r": 50}, "nearest": {"n": 2}}
MIXED = list(zip(itertools.cycle(KINDS), UNIFORM))


def test_history_saves_half_of_a_collections_requests(nearside):
    features = [point(number, *place) for number, place in enumerate(SEVEN)]
    origin = nearside.origin(features, "--crs", "planar")
    proxy = nearside.serve("--upstream", origin.upstream, "--crs", "planar",
                           "--strategy", "history")
    with proxy.connect() as connection:
        for kind, (x, y) in MIXED:
            given = {"x": x, "y": y, **({"k": 2} if kind == "nearest" else KINDS[kind])}
            response = connection.get(f"/collections/pois/{kind}", **given)
            assert response.features == oracle.answer(features, "planar", kind, **given)
    saved = 1 - origin.stats()["requests"] / len(MIXED)
    print(f"collection: {saved:.1%} saved")
    assert saved >= 0.5


def test_history_saves_half_of_an_opaque_apis_requests(nearside, mock_backend):
    finder = StoreFinder(SEVEN)
    api = mock_backend(finder)
    proxy = nearside.serve(config={"routes": {f"/{kind}": route(api, kind, recheck=0.01)
                                              for kind in KINDS}})
    with proxy.connect() as connection:
        for kind, (x, y) in MIXED:
            given = {"lng": x, "lat": y, **KINDS[kind]}
            assert connection.get(f"/{kind}", **given).body == finder.body(given)
    saved = 1 - len(api.requests) / len(MIXED)
    print(f"routes: {saved:.1%} saved")
    assert saved >= 0.5


@pytest.mark.parametrize("kind, keys, sizes", [
    ("window", {}, {"w": 900, "h": 700}),
    ("radius", ITEMS, {"r": 500}),
    ("nearest", {}, {"n": 2}),
    ("nearest", {"radius": "r", "limit": "n", **ITEMS}, {"n": 2, "r": 600}),
    ("window", {}, {"n": 1, "w": 900, "h": 700}),
])
def test_an_api_on_the_ellipsoid_stays_exact(nearside, mock_backend, kind, keys, sizes):
    finder = StoreFinder(scatter(5, TOWN, seed=3), on_ellipsoid, rank=float)
    proxy = serve_route(nearside, mock_backend(finder), kind, crs="lonlat", **keys)
    assert ask_all(proxy, finder, scatter(600, TOWN, seed=4), **sizes) > 0.15


@pytest.mark.parametrize("kind, sizes", [("window", {"w": 200, "h": 120}), ("radius", {"r": 90})])
def test_a_list_that_is_cut_to_the_nearest_stays_exact(nearside, mock_backend, kind, sizes):
    finder = StoreFinder(SEVEN)
    proxy = serve_route(nearside, mock_backend(finder), kind, **ITEMS)
    assert ask_all(proxy, finder, UNIFORM[:700], n=2, **sizes) > 0.2


@pytest.mark.parametrize("measure, show", [
    (on_sphere, lambda metres: f"{metres / 1000:.3f}"),
    (on_sphere, lambda metres: round(metres, 1)),
    (lambda a, b: on_sphere(a, b, 3959), lambda miles: f'"{miles:.2f} mi"'),
    (lambda a, b: on_sphere(a, b, 6367444), int),
    (on_ellipsoid, lambda metres: f"{round(metres, 2):.10g}"),
], ids=["km", "python", "miles", "truncated", "ellipsoid"])
def test_a_hit_has_the_apis_own_distances(nearside, mock_backend, measure, show):
    finder = StoreFinder(scatter(4, TOWN, seed=6), measure, show)
    proxy = serve_route(nearside, mock_backend(finder), crs="lonlat", **DISTANCES)
    assert ask_all(proxy, finder, scatter(400, TOWN, seed=7), n=2) > 0.4
    stats = proxy.stats()
    assert stats["unfit_replies"] == 0 and stats["hits"] + stats["misses"] == 400


@pytest.mark.parametrize("rank", [float, lambda distance: round(distance / 10)],
                         ids=["true", "printed"])
def test_a_radius_in_order_of_distance_stays_exact(nearside, mock_backend, rank):
    finder = StoreFinder(SEVEN[:4], show=lambda distance: round(distance / 10), rank=rank)
    proxy = serve_route(nearside, mock_backend(finder), "radius", **DISTANCES)
    assert ask_all(proxy, finder, UNIFORM[:600], r=200) > 0.15


def test_a_parameter_may_choose_the_unit(nearside, mock_backend):
    finders = {unit: StoreFinder(SEVEN[:2], show=lambda d, by=factor: f"{d * by:.1f}")
               for unit, factor in [("m", 1), ("ft", 3.28084)]}
    api = mock_backend(lambda request: finders[request.parameters["unit"]](request))
    proxy = serve_route(nearside, api, **DISTANCES)
    for unit, finder in finders.items():
        assert ask_all(proxy, finder, UNIFORM[:200], n=2, unit=unit) > 0.3


def test_distances_by_road_are_not_cached(nearside, mock_backend):
    finder = StoreFinder(SEVEN[:2], lambda a, b: abs(a[0] - b[0]) + abs(a[1] - b[1]), round)
    proxy = serve_route(nearside, mock_backend(finder), **DISTANCES)
    assert ask_all(proxy, finder, UNIFORM[:100], n=2) == 0
    assert proxy.stats()["unfit_replies"] > 90
    assert proxy.log.count("no formula gives the API's distances") == 1


def test_unrounded_distances_on_the_earth_need_a_tolerance(nearside, mock_backend):
    finder = StoreFinder(scatter(2, TOWN, seed=8), on_sphere, repr)
    api = mock_backend(finder)
    positions = scatter(150, TOWN, seed=9)
    strict = serve_route(nearside, api, crs="lonlat", **DISTANCES)
    assert ask_all(strict, finder, positions, n=1) == 0
    lenient = serve_route(nearside, api, crs="lonlat", distance_tolerance=0.001, **DISTANCES)
    for x, y in positions:
        [store] = lenient.get(PATH, lng=x, lat=y, n=1).json()["stores"]
        [wanted] = json.loads(finder.body({"lng": x, "lat": y, "n": 1}))["stores"]
        assert store == {**wanted, "away": pytest.approx(wanted["away"], abs=0.001)}
    assert lenient.stats()["hits"] > 60


def test_a_radius_in_the_wrong_unit_is_noticed(nearside, mock_backend):
    api = mock_backend(lambda _: {"stores": [{"lng": 400, "lat": 5}]})
    wrong = serve_route(nearside, api, "radius", **ITEMS)
    right = serve_route(nearside, api, "radius", unit="km", **ITEMS)
    for proxy, hits in [(wrong, False), (right, True)]:
        assert [proxy.get(PATH, lng=5, lat=5, r=1).hit for _ in range(2)] == [False, hits]
    assert "an item lies well outside the radius" in wrong.log


def test_an_error_in_a_200_is_not_stored_if_items_are_named(nearside, mock_backend):
    proxy = serve_route(nearside, mock_backend(lambda _: {"status": "OVER_LIMIT"}), items="/stores")
    surround(proxy)
    assert not proxy.get(PATH, lng=5, lat=5).hit
    assert "no list at items" in proxy.log


def test_a_hit_shows_nothing_of_another_caller(nearside, mock_backend):
    def echo(request):
        x, y = float(request.parameters["lng"]), float(request.parameters["lat"])
        link = f"{PATH}?lng={x}&lat={y}&page=2"
        return Reply({
            "query": {"at": [x, y], "near": round(x, 1), "text": f"{y},{x}", "exact": True,
                      "street": f"Number {int(x)} Main Street", "box": [x - 0.3, y - 0.3]},
            "self": link, "made": "2026-05-01T09:01:05Z", "took_ms": len(api.requests) + 17,
            "stores": [{"id": 1, "eta": x * 100}, {"id": 2, "eta": y * 100}],
        }, headers={"Link": f"<{link}>; rel=next", "ETag": f'"{x}"'})
    api = mock_backend(echo)
    proxy = serve_route(nearside, api, ignore=["/query", "/took_ms", "/stores/*/eta"],
                        keep_stored=["/self", "/made"])
    assert surround(proxy)[0].json()["query"]["street"] == "Number 1 Main Street"
    response = proxy.get(PATH, lng=5.46, lat=4.5)
    link = f"{PATH}?lng=5.46&lat=4.5&page=2"
    assert response.hit and response.json() == {
        "query": {"at": [5.46, 4.5], "near": 5.5, "text": "4.5,5.46", "exact": False,
                  "street": "", "box": [0, 0]},
        "self": link, "made": "2026-05-01T09:01:05Z", "took_ms": 0,
        "stores": [{"id": 1, "eta": 0}, {"id": 2, "eta": 0}]}
    assert response.headers["Link"] == f"<{link}>; rel=next"
    assert response.headers["ETag"].startswith("W/")


def test_an_echo_that_is_not_ignored_never_reaches_another_position(nearside, mock_backend):
    proxy = serve_route(nearside, mock_backend(lambda request: request.parameters))
    surround(proxy)
    assert proxy.get(PATH, lng=5, lat=5).json() == {"lng": "5", "lat": "5"}


def test_one_parameter_may_carry_both_coordinates(nearside, mock_backend):
    proxy = serve_route(nearside, mock_backend(lambda _: []), x=None, y=None, yx="at")
    for at in ["1,101", "1%2C109", "9%2c105"]:
        proxy.get(f"{PATH}?at={at}")
    assert proxy.get(f"{PATH}?at=4,105").hit
    [region] = proxy.admin("GET", "/admin/regions", collection=PATH).features
    assert all(x > 100 > y for x, y in region["geometry"]["coordinates"][0])


def test_a_recheck_finds_an_api_that_does_not_qualify(nearside, mock_backend):
    def brand(request):
        at = float(request.parameters["lng"]), float(request.parameters["lat"])
        return {"brand": "small" if math.dist(at, (5, 5)) < 1 else "chain"}
    api = mock_backend(brand)
    proxy = serve_route(nearside, api, recheck=1)
    surround(proxy)
    assert proxy.get(PATH, lng=5, lat=3).hit
    wait_until(lambda: proxy.stats()["rechecks"] == 1)
    assert proxy.stats()["failed_rechecks"] == 0
    assert proxy.get(PATH, lng=5, lat=5).hit
    wait_until(lambda: proxy.stats()["contradictions"] == 1)
    assert proxy.stats()["failed_rechecks"] == 1 and proxy.stats()["requests"] == 5
    assert f"{PATH}: a recheck contradicted a hit" in proxy.log
    assert not proxy.get(PATH, lng=5, lat=3).hit


def test_a_recheck_that_is_refused_drops_the_answer(nearside, mock_backend):
    api = mock_backend(lambda _: [])
    proxy = serve_route(nearside, api, recheck=1)
    surround(proxy)
    api.handler = lambda _: Reply("revoked", 403)
    assert proxy.get(PATH, lng=5, lat=5).hit
    wait_until(lambda: proxy.stats()["failed_rechecks"] == 1)
    assert proxy.get(PATH, lng=5, lat=5).status == 403


def test_the_share_of_rechecks_is_as_configured(nearside, mock_backend):
    api = mock_backend(lambda _: [])
    proxy = serve_route(nearside, api, recheck=0.25)
    surround(proxy)
    with proxy.connect() as connection:
        assert all(connection.get(PATH, lng=5, lat=4 + i / 100).hit for i in range(40))
    wait_until(lambda: proxy.stats()["rechecks"] == 10)
    assert len(api.requests) == 13


@pytest.mark.parametrize("keys, survives", [({}, False), ({"limit": "n", **ITEMS}, True)])
def test_invalidation_reaches_as_far_as_an_answer_depends(nearside, mock_backend, keys, survives):
    finder = StoreFinder([(20, 5)])
    proxy = serve_route(nearside, mock_backend(finder), **keys)

    def add(x, y):
        finder.places.append((x, y))
        change = {"collection": PATH, "bbox": [x, y, x, y]}
        assert proxy.admin("POST", "/admin/invalidate", change).status == 200
        return ask_all(proxy, finder, [(5, 5)], n=1)
    surround(proxy, n=1)
    assert add(500, 500) == survives
    assert add(-8, 5) == 0


def test_regions_show_the_template_but_no_secret(nearside, mock_backend):
    proxy = serve_route(nearside, mock_backend(lambda _: []))
    surround(proxy, kind="cafe", api_key="hunter2")
    listing = proxy.admin("GET", "/admin/regions", collection=PATH)
    assert len(listing.features) == 1
    assert "?api_key=*&kind=cafe&lat=*&lng=*" in listing.text and "hunter2" not in listing.text
    assert not proxy.get(PATH, lng=5, lat=5, kind="cafe", api_key="other").hit
    assert proxy.get(PATH, lng=5, lat=5, kind="cafe", api_key="hunter2").hit


def test_a_reload_keeps_only_unchanged_routes(nearside, mock_backend):
    api = mock_backend(lambda _: [])
    proxy = serve_route(nearside, api)
    surround(proxy)
    assert "reloaded" in proxy.reload({"routes": {PATH: route(api), "/other": route(api)}})
    assert proxy.get(PATH, lng=5, lat=5).hit and proxy.get("/other", lng=5, lat=5).status == 200
    assert "reloaded" in proxy.reload({"routes": {PATH: route(api, ignore="/took")}})
    assert not proxy.get(PATH, lng=5, lat=5).hit and proxy.get("/other").status == 404


def test_replay_verifies_a_route(nearside, mock_backend, tmp_path):
    finder = StoreFinder(scatter(4, TOWN, seed=10), on_sphere, round)
    api = mock_backend(lambda request: {"took_ms": len(api.requests),
                                        **json.loads(finder.body(request.parameters))})
    proxy = serve_route(nearside, api, crs="lonlat", ignore="/took_ms", **DISTANCES)
    trace = tmp_path / "walk.csv"
    trace.write_text("lon,lat\n" + "".join(f"{x},{y}\n" for x, y in scatter(300, TOWN, seed=11)))
    result = nearside.run("replay", trace, "--proxy", proxy.url, "--verify", api.url, "--json",
                          "--query", f"{PATH}?n=2", "--x-param", "lng", "--y-param", "lat",
                          "--ignore", "/took_ms", "--concurrency", 4)
    summary = json.loads(result.stdout)
    assert (result.returncode, summary["verified"], summary["wrong"]) == (0, 300, 0), result.stderr
    assert summary["hits"] > 100


@pytest.mark.parametrize("keys, message", [
    ({"y": None}, "name the position's parameters"),
    ({"y": "lng"}, "x and y name the same parameter"),
    ({"query": "radius"}, "needs radius"),
    ({"width": 5}, "only a window has a width"),
    ({"radius": "5km"}, "radius must be a plain number above 0"),
    ({"ignore": "took_ms"}, "is not a JSON pointer"),
    ({"item": {"distance": "/away"}}, "need all of items, item.x and item.y"),
    ({"url": "ftp://127.0.0.1/a"}, "http://"),
])
def test_a_route_that_cannot_work_is_refused(nearside, keys, message):
    settings = {"url": "http://127.0.0.1:1/a", "query": "nearest", "x": "lng", "y": "lat", **keys}
    config = {"routes": {PATH: {key: value for key, value in settings.items() if value}}}
    result = nearside.run("check", "--config", nearside.config_file(config))
    assert result.returncode == 2 and message in result.stderr and PATH in result.stderr
