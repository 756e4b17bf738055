"""The proxy in front of a real MapServer with a cap of 50."""

import random

import pytest

from harness import dialects, oracle, point, random_points
from harness.mapserver import MapServer

TOWN = (13.3, 52.4, 13.5, 52.6)
FEATURES = random_points(random.Random(1), 700, TOWN)
FEATURES[0]["properties"]["category"] = "Ben's & Co"
FEATURES[1]["geometry"]["coordinates"] = [13.4518219, 52.5482846]
CROWD = [point(number, 20, 20, category="fuel", price=1) for number in range(1001, 1061)]


@pytest.fixture(scope="module")
def mapserver(tmp_path_factory):
    with MapServer(tmp_path_factory.mktemp("ms"), FEATURES + CROWD) as server:
        yield server


def upstream(server, kind):
    return f"pois={kind}:{server.ogcapi_url if kind == 'ogcapi' else server.wfs_url}"


def printed(proxy):
    """The features as this backend prints them: its OGC API rounds up, and quotes the ids."""
    found = proxy.query("items", bbox="13,52,14,53").features
    source = {str(feature["id"]): feature for feature in FEATURES}
    assert sorted(str(feature["id"]) for feature in found) == sorted(source)
    for feature in found:
        original = source[str(feature["id"])]
        assert oracle.position(feature) == pytest.approx(oracle.position(original), abs=1.1e-6)
        assert original["properties"].items() <= feature["properties"].items()
    return found


@pytest.mark.parametrize("kind", ["ogcapi", "wfs"])
def test_the_proxy_matches_brute_force(nearside, mapserver, kind):
    features = printed(nearside.serve("--upstream", upstream(mapserver, kind)))
    before = len(mapserver.fetches())
    proxy = nearside.serve("--upstream", upstream(mapserver, kind))
    dialects.assert_matches_brute_force(proxy, features, random.Random(2), TOWN, 4000, 150)
    stats = proxy.stats()
    assert stats["upstream_requests"] == len(mapserver.fetches()) - before
    assert stats["hits"] > 30


@pytest.mark.parametrize("kind", ["ogcapi", "wfs"])
def test_a_feature_is_found_by_id_and_by_a_filter_with_quotes(nearside, mapserver, kind):
    proxy = nearside.serve("--upstream", upstream(mapserver, kind))
    found = proxy.query("radius", x=13.4, y=52.5, r=20000, filter="category='Ben''s & Co'")
    assert list(map(str, found.ids)) == ["1"]
    assert proxy.query("items/2").json()["properties"]["key"] == 2
    proxy.query("items/9999").problem(404)


def test_a_feature_on_the_edge_that_is_counted_but_not_sent_is_no_failure(nearside, mapserver):
    features = printed(nearside.serve("--upstream", upstream(mapserver, "ogcapi")))
    proxy = nearside.serve(config={"collections": {"pois": {
        "backend": "ogcapi", "url": mapserver.ogcapi_url, "max_features": 50, "strategy": "off"}}})
    edges = 13.45182305, 52.54, 13.47, 52.56  # Once padded, its west edge just takes in feature 2.
    found = proxy.query("items", bbox=",".join(map(str, edges)), limit=100)
    assert found.ids == oracle.ids(oracle.box(features, edges))


def test_the_wfs_is_sent_filters(nearside, mapserver):
    proxy = nearside.serve("--upstream", upstream(mapserver, "wfs"))
    proxy.query("items/2")  # It waits for discovery.
    found = proxy.query("items", bbox="13,52,14,53", filter="category='fuel' AND NOT price<45")
    assert found.ids == oracle.ids(oracle.box(FEATURES, TOWN, lambda properties: (
        properties["category"] == "fuel" and properties["price"] >= 45)))
    assert any("PropertyIsGreaterThanOrEqualTo" in line for line in mapserver.fetches())


def test_a_crowd_on_one_spot_is_paged_or_refused(nearside, mapserver):
    def ask(kind):
        proxy = nearside.serve("--upstream", upstream(mapserver, kind))
        return proxy.query("radius", x=20, y=20, r=5)
    assert ask("wfs").ids == oracle.ids(CROWD)
    assert "repeat" in ask("ogcapi").problem(502)  # It ignores `offset` on a GeoPackage.


@pytest.mark.parametrize("kind", ["ogcapi", "wfs"])
def test_reprojected_data_loses_no_feature_in_narrow_boxes(nearside, tmp_path, kind):
    generator = random.Random(3)
    features = random_points(generator, 2000, TOWN) + [
        point(3000 + number, 9 + number / 4, 50.001, category="fuel") for number in range(33)]
    with MapServer(tmp_path / "ms", features, epsg=3035) as server:
        config = {"collections": {"pois": {
            "backend": kind, "url": upstream(server, kind).split(":", 1)[1], "fetch_ahead": False}}}
        proxy = nearside.serve(config=config)
        wests = [generator.uniform(13.3, 13.5) for _ in range(8)]
        for edges in [(west, 52.3, west + 0.0007, 52.7) for west in wests] + [(8, 50, 18, 50.1)]:
            found = proxy.query("items", bbox=",".join(map(str, edges)))
            assert sorted(map(int, found.ids)) == oracle.ids(oracle.box(features, edges))


def test_lines_without_ids_come_once_each(nearside, tmp_path):
    generator = random.Random(5)
    roads = random_points(generator, 200, TOWN)
    for road in roads:
        x, y = oracle.position(road)
        road["geometry"] = {"type": "LineString", "coordinates": [[x, y], [x + 0.02, y + 0.01]]}
    with MapServer(tmp_path / "ms", roads, geometry_type="LINE", wfs_ids=False) as server:
        proxy = nearside.serve("--upstream", upstream(server, "wfs"))
        found = proxy.query("items", bbox="13,52,14,53").features
        assert sorted(road["properties"]["key"] for road in found) == oracle.ids(roads)
        assert not any("id" in road for road in found)


@pytest.mark.parametrize("kind, filters", [("ogcapi", "ignores"), ("wfs", "applies")])
def test_the_probe_finds_the_cap(nearside, mapserver, kind, filters):
    url = upstream(mapserver, kind).split(":", 1)[1]
    path = nearside.config_file({"collections": {"pois": {"backend": kind, "url": url}}})
    result = nearside.run("check", "--config", path, "--probe")
    assert result.returncode == 0, result
    for line in ["max_features: 50", "ids: unique and stable", "reads a box as it is sent",
                 f"filters: it {filters}"]:
        assert line in result.stdout
