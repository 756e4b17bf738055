"""The query routes of `origin` and `serve`, against the brute-force oracle."""

import datetime
import random
import re
import shlex
import subprocess
import time

import pytest
from harness import oracle, point, random_points, wait_until

PLACES = random_points(random.Random(1), 300)
BERLIN = (13.38, 52.50, 13.40, 52.51)


@pytest.fixture(scope="module")
def origin(module_nearside):
    return module_nearside.origin(PLACES, "--crs", "planar", "--regions", "1")


@pytest.fixture(scope="module")
def proxy(module_nearside, origin):
    return module_nearside.serve("--upstream", origin.upstream, "--crs", "planar")


def check_random_queries(server, features, crs, count, box=(0, 0, 1000, 1000)):
    """Returns how many were hits."""
    generator = random.Random(2)
    hits = 0
    with server.connect() as connection:
        for _ in range(count):
            kind, parameters = oracle.random_query(generator, box)
            response = connection.get(f"/collections/pois/{kind}", **parameters)
            assert response.features == oracle.answer(features, crs, kind, **parameters)
            hits += response.hit
    return hits


def test_the_origin_answers_exactly_and_never_from_a_cache(origin):
    assert check_random_queries(origin, PLACES, "planar", 100) == 0
    response = origin.query("nearest", x=1, y=1)
    assert response.cache_status == "nearside; fwd=bypass"
    assert response.headers["Content-Type"] == "application/geo+json"
    assert "Cache-Control" not in response.headers


@pytest.mark.parametrize("strategy", ["coverage", "history", "upstream", "off"])
def test_each_strategy_answers_exactly_and_counts_what_it_saves(nearside, strategy):
    few = PLACES[:8]
    origin = nearside.origin(few, "--crs", "planar", "--regions", int(strategy == "upstream"))
    proxy = nearside.serve("--upstream", origin.upstream, "--crs", "planar", "--strategy", strategy)
    hits = check_random_queries(proxy, few, "planar", 200, (400, 400, 600, 600))
    assert hits == 0 if strategy == "off" else hits > 20
    stats = proxy.stats()
    assert (stats["requests"], stats["hits"], stats["misses"]) == (200, hits, 200 - hits)
    assert stats["upstream_requests"] == origin.stats()["requests"]
    assert stats["collections"]["pois"]["latency"]["hit"]["count"] == hits
    assert (stats["cache_bytes"] > 1000) or strategy == "off"


def test_an_embedded_origin_serves_degrees_with_lengths_in_metres(nearside):
    places = random_points(random.Random(3), 200, BERLIN)
    server = nearside.serve("--data", nearside.data_file(places))
    assert check_random_queries(server, places, "lonlat", 100, BERLIN) > 50


@pytest.mark.concurrent
def test_a_large_answer_is_whole_as_a_miss_and_as_a_hit(nearside):
    places = random_points(random.Random(5), 6000)
    server = nearside.serve("--data", nearside.data_file(places), "--crs", "planar")
    for hit in (False, True):
        response = server.query("radius", x=500, y=500, r=600)
        assert response.hit == hit
        assert response.features == oracle.radius(places, "planar", 500, 500, 600)


def test_a_query_wraps_at_the_antimeridian(nearside):
    places = [point(1, 179.9995, 0), point(2, -179.9995, 0), point(3, 0, 0)]
    server = nearside.serve("--data", nearside.data_file(places))
    assert server.query("window", lon=180, lat=0, w=200, h=200).ids == [1, 2]
    assert server.query("nearest", lon=-179.9999, lat=0, k=2).ids == [2, 1]


def test_filter_properties_limit_and_distance_shape_the_answer(proxy):
    expected = oracle.radius(PLACES, "planar", 500, 500, 200,
                             lambda row: row["category"] == "cafes" and row["price"] < 30)[:3]
    features = proxy.query("radius", x=500, y=500, r=200, filter="category='cafes' AND price<30",
                           properties="price", limit=3, distance=True).features
    assert oracle.ids(features) == oracle.ids(expected) and len(features) == 3
    for feature, source in zip(features, expected):
        assert feature["properties"] == {"price": source["properties"]["price"]}
        assert feature["distance"] == pytest.approx(
            oracle.distance("planar", (500, 500), oracle.position(source)))


@pytest.mark.concurrent
def test_pairs_come_from_the_same_data(proxy):
    expected = oracle.pairs(PLACES, "planar", 500, 500, 400, 400, 30)
    assert expected and proxy.query("pairs", x=500, y=500, w=400, h=400,
                                    d=30).json()["pairs"] == expected


@pytest.mark.parametrize("name, source", [("origin", "upstream"), ("proxy", "coverage")])
def test_every_position_in_a_region_has_the_same_answer(request, name, source):
    server = request.getfixturevalue(name)
    generator = random.Random(4)
    checked = 0
    for _ in range(15):
        kind, parameters = oracle.random_query(generator)
        response = server.query(kind, region=True, **parameters)
        validity = response.json()["validity"]
        assert validity["source"] == source
        expires = datetime.datetime.strptime(validity["expires"], "%Y-%m-%dT%H:%M:%S.%f%z")
        assert 0 < expires.timestamp() - time.time() <= 301
        for _ in range(30):
            x, y = (parameters[axis] + generator.gauss(0, 10) for axis in "xy")
            if oracle.polygon_contains(validity["geometry"], x, y):
                checked += 1
                assert response.features == oracle.answer(PLACES, "planar", kind,
                                                          **{**parameters, "x": x, "y": y})
    assert checked > 50


def test_validity_is_null_where_no_region_is_known(nearside):
    origin = nearside.origin(PLACES, "--crs", "planar")
    assert origin.query("nearest", x=1, y=1, region=True).json()["validity"] is None
    assert "validity" not in origin.query("nearest", x=1, y=1).json()


@pytest.mark.parametrize("target, status, cause", [
    ("/collections/pois/radius?x=1&y=1&r=5&colour=red", 400, "colour"),
    ("/collections/pois/radius?x=1&y=1", 400, "r"),
    ("/collections/pois/radius?x=nan&y=1&r=5", 400, "nan"),
    ("/collections/pois/nearest?x=1&y=1&filter=price%3C", 400, "filter"),
    ("/collections/pois/nearest?x=1&y=1&%22%FF%00=1", 400, "unknown"),
    ("/collections/shops/nearest?x=1&y=1", 404, "shops"),
    ("/collections/pois%2Fnearest?x=1&y=1", 404, "pois/nearest"),
    ("/collections/pois/around?x=1&y=1", 404, "around"),
    ("/admin/stats", 404, "/admin/stats"),
])
def test_a_bad_request_gets_a_problem_that_names_the_cause(proxy, target, status, cause):
    assert cause in proxy.get(target).problem(status)


def test_another_method_gets_405_with_those_that_are_allowed(proxy):
    response = proxy.request("POST", "/collections/pois/nearest?x=1&y=1", b"x")
    assert "POST" in response.problem(405)
    assert response.headers["Allow"] == "GET, HEAD, OPTIONS"


def test_collections_are_named_by_flag_stem_or_url(nearside):
    path = nearside.data_file(PLACES[:1], "cafés+bars")
    origin = nearside.start("origin", "--data", path, "--data", f"other={path}", "--crs", "planar")
    encoded = "caf%C3%A9s%2Bbars"
    proxy = nearside.serve("--upstream", f"native:{origin.url}/collections/{encoded}/",
                           "--upstream", f"mine=native:{origin.url}/collections/other",
                           "--crs", "planar")
    for name in (encoded, "caf%C3%A9s+bars", "mine"):
        assert proxy.query("nearest", name, x=0, y=0).ids == [1]


def test_with_no_source_the_printed_requests_give_a_miss_and_then_a_hit(nearside):
    server = nearside.serve()
    wait_until(lambda: "The map" in server.stdout)
    assert "synthetic" in server.stdout
    replies = [subprocess.run([*shlex.split(line), "--noproxy", "*", "-f"], capture_output=True,
                              text=True, check=True).stdout
               for line in re.findall(r"curl .*", server.stdout)]
    assert "fwd=miss" in replies[0] and "; hit" in replies[1]
    assert all('"type":"Feature"' in reply for reply in replies)
