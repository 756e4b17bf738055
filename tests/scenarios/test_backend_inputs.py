"""Inputs that have broken other caches and clients, and each backend against brute force."""

import concurrent.futures
import random

import pytest

from harness import Reply, collection, dialects, oracle, point, random_points, wait_until
from harness.dialects import proxy_for

TOWN = (13.3, 52.4, 13.5, 52.6)
SIX = [point(number, number / 7, number / 7) for number in range(1, 7)]
SILENT = {
    "ogcapi": lambda features, cap: dialects.ogcapi(features, cap, counts=False),
    "wfs": dialects.wfs,
    "url": dialects.rows,
}


def box(proxy, edges):
    return proxy.query("items", bbox=edges)


def scripted(first, second):
    """Two pages for every box."""
    def handle(request):
        if not request.path.endswith("/items"):
            return dialects.NOT_FOUND
        if "page" in request.parameters:
            return {**collection(second), "numberMatched": 4}
        return {**collection(first), "numberMatched": 4,
                "links": [{"rel": "next", "href": f"{request.target}&page=2"}]}
    return handle


@pytest.mark.parametrize("stated", [{}, {"max_features": 5}], ids=["unknown", "stated"])
@pytest.mark.parametrize("kind", SILENT)
def test_a_silent_cap_does_not_shorten_an_answer(nearside, mock_backend, kind, stated):
    proxy = proxy_for(nearside, kind, mock_backend(SILENT[kind](SIX, 5)), **stated)
    assert box(proxy, "0,0,1,1").ids == [1, 2, 3, 4, 5, 6]
    assert box(proxy, "0.85,0.85,0.86,0.86").ids == [6]


def test_a_count_of_only_what_was_sent_does_not_shorten_an_answer(nearside, mock_backend):
    features = random_points(random.Random(1), 25, (0, 0, 1, 1))
    mock = mock_backend(dialects.ogcapi(features, 10, counts="sent"))
    assert box(proxy_for(nearside, "ogcapi", mock), "0,0,1,1").ids == oracle.ids(features)


@pytest.mark.concurrent
def test_a_query_that_joins_a_cut_fetch_still_gets_its_feature(nearside, mock_backend):
    mock = mock_backend(SILENT["url"](SIX, 5))
    proxy = proxy_for(nearside, "url", mock)
    mock.gate.clear()
    with concurrent.futures.ThreadPoolExecutor() as pool:
        large = pool.submit(box, proxy, "0,0,1,1")
        wait_until(lambda: mock.requests)
        small = pool.submit(box, proxy, "0.85,0.85,0.86,0.86")
        wait_until(lambda: proxy.stats()["waiting"] == 2)
        mock.gate.set()
        assert (large.result().ids, small.result().ids) == ([1, 2, 3, 4, 5, 6], [6])


def test_the_nearest_changes_within_a_small_step(nearside, mock_backend):
    mock = mock_backend(dialects.ogcapi([point("A", 0.001, 0), point("B", 0.011, 0)]))
    proxy = proxy_for(nearside, "ogcapi", mock)
    assert [proxy.query("nearest", x=x, y=0).ids for x in (0.001, 0.009)] == [["A"], ["B"]]


def test_the_nearest_may_lie_outside_the_cached_box(nearside, mock_backend):
    mock = mock_backend(dialects.ogcapi([point("A", 0.5, 0.5), point("B", 1.001, 0.5)]))
    proxy = proxy_for(nearside, "ogcapi", mock, fetch_ahead=False)
    assert box(proxy, "0,0,1,1").ids == ["A"]
    assert proxy.query("nearest", x=0.999, y=0.5).ids == ["B"]


@pytest.mark.parametrize("second, cause", [
    ([point(2, 0.5, 0.5), point(4, 0.5, 0.5)], "repeat"),
    ([point(3, 40, 40), point(4, 41, 41)], "far outside"),
], ids=["repeating", "astray"])
def test_pages_that_do_not_add_up_are_not_recorded(nearside, mock_backend, second, cause):
    mock = mock_backend(scripted([point(1, 0.5, 0.5), point(2, 0.5, 0.5)], second))
    proxy = proxy_for(nearside, "ogcapi", mock)
    assert cause in box(proxy, "0.5,0.5,0.5,0.5").problem(502)
    assert proxy.stats()["features"] == 0
    mock.handler = dialects.ogcapi([point(number, 0.5, 0.5) for number in range(1, 5)], 2,
                                   pages=True)
    assert box(proxy, "0.5,0.5,0.5,0.5").ids == [1, 2, 3, 4]


@pytest.mark.parametrize("reply", [
    {**collection(SIX[:1]), "properties": {"exceededTransferLimit": True}},
    {"features": [], "exceededTransferLimit": True},
], ids=["under properties", "with no features"])
def test_a_flagged_arcgis_reply_is_never_taken_for_whole(nearside, mock_backend, reply):
    layer = dialects.arcgis(SIX)
    mock = mock_backend(lambda request: reply if "query" in request.path else layer(request))
    proxy = proxy_for(nearside, "arcgis", mock, max_fetches=40)
    assert box(proxy, "0,0,1,1").status in (422, 502)
    assert proxy.stats()["segments"] == 0
    mock.handler = layer
    assert box(proxy, "0,0,1,1").ids == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize("body, cause", [
    ("<ExceptionReport><Exception><ExceptionText>No such layer</ExceptionText></Exception>"
     "</ExceptionReport>", "No such layer"),
    ('{"type":"FeatureCollection","features":[]}\nWarning: the query failed', "not valid JSON"),
], ids=["xml", "trailing text"])
def test_an_error_under_200_is_a_502_and_is_not_stored(nearside, mock_backend, body, cause):
    mock = mock_backend(lambda request: Reply(body))
    proxy = proxy_for(nearside, "wfs", mock)
    assert cause in box(proxy, "0,0,1,1").problem(502)
    assert proxy.stats()["segments"] == 0
    mock.handler = dialects.wfs(SIX)
    assert box(proxy, "0,0,1,1").ids == [1, 2, 3, 4, 5, 6]


def test_a_wfs_is_asked_longitude_first(nearside, mock_backend):
    mock = mock_backend(dialects.wfs([point(1, 10, 50), point(2, 50, 10)]))
    assert box(proxy_for(nearside, "wfs", mock), "9,49,11,51").ids == [1]


@pytest.mark.parametrize("kind", SILENT)
def test_a_box_over_the_antimeridian_is_split(nearside, mock_backend, kind):
    mock = mock_backend(SILENT[kind]([point(1, 179.5, 0), point(2, -179.5, 0), point(3, 0, 0)], 50))
    assert box(proxy_for(nearside, kind, mock), "179,-1,-179,1").ids == [1, 2]


@pytest.mark.parametrize("kind, handler, pushes", [
    ("ogcapi", lambda features: dialects.ogcapi(features, 20, filters=True), True),
    ("ogcapi", lambda features: dialects.ogcapi(features, 10, counts=False, pages=True), False),
    ("wfs", lambda features: dialects.wfs(features, 20), False),
    ("arcgis", lambda features: dialects.arcgis(features, 20), True),
    ("arcgis", lambda features: dialects.arcgis(features, 20, geojson=False), True),
    ("url", lambda features: dialects.rows(features, 20), False),
], ids=["ogcapi", "ogcapi by links", "wfs", "arcgis", "esri json", "url"])
def test_each_backend_matches_brute_force(nearside, mock_backend, kind, handler, pushes):
    generator = random.Random(4)
    features = random_points(generator, 300, TOWN)
    for feature in features[::10]:
        feature["properties"]["category"] = "CAFES"
    mock = mock_backend(handler(features))
    proxy = proxy_for(nearside, kind, mock)
    wait_until(lambda: kind != "ogcapi" or any(each.path == "/" for each in mock.requests))
    dialects.assert_matches_brute_force(proxy, features, generator, TOWN, 3000)
    assert any("cafes" in each.target for each in mock.requests) == pushes


@pytest.mark.parametrize("kind, handler", [
    ("ogcapi", lambda features: dialects.ogcapi(features, 5, pages=True)),
    ("wfs", lambda features: dialects.wfs(features, 5)),
    ("arcgis", lambda features: dialects.arcgis(features, 5)),
], ids=["ogcapi", "wfs", "arcgis"])
def test_more_than_the_cap_at_one_place_is_paged(nearside, mock_backend, kind, handler):
    features = [point(number, 1, 1) for number in range(1, 13)]
    proxy = proxy_for(nearside, kind, mock_backend(handler(features)))
    assert proxy.query("radius", x=1, y=1, r=10).ids == oracle.ids(features)


def test_more_than_the_cap_at_one_place_is_refused_without_paging(nearside, mock_backend):
    mock = mock_backend(dialects.rows([point(number, 1, 1) for number in range(12)], 5))
    detail = proxy_for(nearside, "url", mock).query("radius", x=1, y=1, r=10).problem(502)
    assert "max_features" in detail


def test_a_count_in_content_range_pages_a_table(nearside, mock_backend):
    def postgrest(request):
        start = int(request.parameters["skip"])
        found = dialects.rows([point(number, 1, 1) for number in range(7)])(request)
        page = found[start:start + 3]
        return Reply(page, 200 if page == found else 206,
                     {"Content-Range": f"{start}-{start + len(page) - 1}/{len(found)}"})
    mock = mock_backend(postgrest)
    url = dialects.settings("url", mock)["url"] + "&skip={offset}"
    assert box(proxy_for(nearside, "url", mock, url=url), "1,1,1,1").ids == list(range(7))


def test_an_error_member_beside_an_empty_list_is_an_error(nearside, mock_backend):
    mock = mock_backend(lambda request: {"elements": [], "remark": "the query timed out"})
    proxy = proxy_for(nearside, "url", mock, items="/elements", error="/remark")
    assert "timed out" in box(proxy, "0,0,1,1").problem(502)


def test_a_feature_is_found_by_its_id_where_the_backend_can(nearside, mock_backend):
    layer = proxy_for(nearside, "arcgis", mock_backend(dialects.arcgis(SIX, geojson=False)))
    assert layer.query("items/3").json()["geometry"] == SIX[2]["geometry"]
    assert [layer.query(f"items/{wanted}").status for wanted in ("9", "3,4")] == [404, 404]
    table = proxy_for(nearside, "url", mock_backend(dialects.rows(SIX)))
    assert "cannot look up" in table.query("items/3").problem(404)


def test_answers_are_exact_on_the_coordinates_as_printed(nearside, mock_backend):
    def round_off(request):
        reply = dialects.rows([point(1, 1.004, 0.5), point(2, 0.5, 0.5), point(3, 3, 3)])(request)
        return [{**row, "lng": round(row["lng"], 2)} for row in reply]
    proxy = proxy_for(nearside, "url", mock_backend(round_off), rounding=0.01, fetch_ahead=False)
    assert box(proxy, "0,0,1,1").ids == [1, 2]


def test_a_native_backend_in_another_crs_is_refused(nearside):
    origin = nearside.origin(SIX, "--crs", "planar")
    proxy = nearside.serve("--upstream", origin.upstream)
    proxy.wait_for_log("`crs`")
    assert "planar" in proxy.query("radius", x=0, y=0, r=1).problem(502)


def test_an_arcgis_item_keeps_within_the_urls_where(nearside, mock_backend):
    features = [point(1, 0, 0, category="cafes"), point(2, 1, 1, category="fuel")]
    layer = dialects.arcgis(features)

    def handle(request):
        """It ignores `where` beside `objectIds`."""
        where = request.parameters.get("where", "")
        if "objectIds" in request.parameters or "OBJECTID" not in where:
            return layer(request)
        return collection(features[:1] if where == "(category = 'cafes') AND OBJECTID = 1" else [])
    mock = mock_backend(handle)
    url = f"{mock.url}/FeatureServer/0?where=category%20%3D%20'cafes'"
    proxy = proxy_for(nearside, "arcgis", mock, url=url)
    statuses = [proxy.query(f"items/{name}").status for name in ("1", "2", "1%20OR%201=1", "%22")]
    assert statuses == [200, 404, 404, 404]
