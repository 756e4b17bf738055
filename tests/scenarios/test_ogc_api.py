"""Nearside as a server of OGC API - Features, for our own client and for other people's."""

import json
import random
import re
import subprocess

import pytest
from owslib.ogcapi.features import Features

from harness import dialects, oracle, point, random_points, request

TOWN = (13.3, 52.4, 13.5, 52.6)
PART = (13.35, 52.45, 13.45, 52.5)
FEATURES = random_points(random.Random(1), 500, TOWN)
UNPLACED = {"type": "Feature", "id": 501, "geometry": None, "properties": {"category": "lost"}}


@pytest.fixture(scope="module")
def origin(module_nearside):
    return module_nearside.origin(FEATURES + [UNPLACED, {**UNPLACED, "id": "a/b c"}])


@pytest.fixture(scope="module")
def proxy(module_nearside, origin):
    return module_nearside.serve("--upstream", origin.upstream)


@pytest.fixture(autouse=True)
def direct_connections(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


def link(document, rel):
    return next((each["href"] for each in document["links"] if each["rel"] == rel), None)


def pages(url):
    while url:
        page = request("GET", url)
        assert page.json()["numberReturned"] == len(page.features)
        yield page
        url = link(page.json(), "next")


def content(features):
    return [(oracle.position(each), each["properties"]["category"], each["properties"]["price"])
            for each in features]


def test_links_lead_from_the_landing_page_to_the_features(origin):
    landing = origin.get("/").json()
    classes = request("GET", link(landing, "conformance")).json()["conformsTo"]
    assert {each.rsplit("/", 1)[1] for each in classes} == {"core", "geojson", "oas30"}
    [described] = request("GET", link(landing, "data")).json()["collections"]
    assert request("GET", link(described, "self")).json() == described
    xs, ys = zip(*map(oracle.position, FEATURES))
    assert described["extent"]["spatial"]["bbox"] == [[min(xs), min(ys), max(xs), max(ys)]]
    items = request("GET", link(described, "items"))
    assert items.headers["Content-Type"] == "application/geo+json"
    assert items.features[:501] == FEATURES + [UNPLACED]


def test_every_operation_and_parameter_of_the_api_document_works(origin):
    response = request("GET", link(origin.get("/").json(), "service-desc"))
    api = response.json()
    assert response.headers["Content-Type"] == "application/vnd.oai.openapi+json;version=3.0"
    values = {"collectionId": "pois", "featureId": 1, "f": "json", "bbox": "0,0,1,1",
              "datetime": "2020-01-01T00:00:00Z/..", "filter": "price>1", "properties": "price",
              "region": True, "distance": True}
    assert len(api["paths"]) == 11
    for path, operations in api["paths"].items():
        parameters = [api["components"]["parameters"][each["$ref"].rsplit("/", 1)[1]]
                      for each in operations["get"]["parameters"]]
        assert {each["name"] for each in parameters if each["in"] == "path"} == set(
            re.findall(r"{(\w+)}", path))
        given = {each["name"]: values.get(each["name"], 2)
                 for each in parameters if each["in"] == "query"}
        answer = request("GET", api["servers"][0]["url"] + path.format(**values), **given)
        assert answer.status == 200, (path, answer)


@pytest.mark.parametrize("parameters, cause", [
    ({"limit": 0}, "limit"), ({"limit": "ten"}, "limit"), ({"offset": -1}, "offset"),
    ({"bbox": "1,2,3"}, "bbox"), ({"bbox": "0,5,1,4"}, "bbox"), ({"f": "html"}, "json"),
    ({"datetime": "soon"}, "datetime"), ({"after": "{}"}, "after"), ({"colour": 1}, "colour"),
    ({"filter": "price >"}, "filter"), ({"filter-lang": "cql2-json"}, "cql2-text"),
])
def test_a_bad_parameter_is_named(origin, parameters, cause):
    assert cause in origin.query("items", **parameters).problem(400)


def test_a_limit_over_the_maximum_is_lowered(origin):
    assert len(origin.query("items", limit=10 ** 30).features) == 502


@pytest.mark.parametrize("server", ["origin", "proxy"])
def test_a_feature_is_found_by_its_id(request, server):
    server = request.getfixturevalue(server)
    feature = server.query("items/7").json()
    assert {name: feature[name] for name in FEATURES[6]} == FEATURES[6]
    assert server.query("items/a%2Fb%20c").json()["id"] == "a/b c"
    for missing in ["9999", "%2E%2E", "7%00"]:
        assert server.query(f"items/{missing}").status in (400, 404)


@pytest.mark.parametrize("server", ["origin", "proxy"])
def test_pages_keep_the_box_the_filter_and_the_properties(request, server):
    url = (f"{request.getfixturevalue(server).url}/collections/pois/items?limit=7&properties=price"
           f"&bbox={','.join(map(str, PART))}&filter=category%3D%27cafes%27")
    expected = oracle.box(FEATURES, PART, lambda properties: properties["category"] == "cafes")
    found = list(pages(url))
    assert [each for page in found for each in page.features] == [
        {**each, "properties": {"price": each["properties"]["price"]}} for each in expected]
    assert {page.json()["numberMatched"] for page in found} == {len(expected)}


@pytest.mark.parametrize("parameters", ["", "&bbox=0,0,2,2"], ids=["all", "box"])
def test_edits_between_pages_neither_skip_nor_repeat(nearside, parameters):
    lasting = list(range(1000, 1012))
    origin = nearside.origin([point(number, 1, 1) for number in lasting], "--writable")
    seen = []
    for turn, page in enumerate(pages(f"{origin.collection_url}/items?limit=3{parameters}")):
        seen += page.ids
        with origin.connect() as editor:
            for number in range(300 if turn < 2 else 0):
                method, body = ("DELETE", None) if turn else ("PUT", point(number, 1, 1))
                edit = editor.request(method, f"/collections/pois/items/{number}", body)
                assert edit.status < 300, edit
    assert seen == lasting


def test_features_without_ids_are_paged_by_offset(nearside, mock_backend):
    proxy = dialects.proxy_for(nearside, "ogcapi", mock_backend(lambda request: {
        **oracle.collection({"type": "Feature", "geometry": each["geometry"], "properties": {}}
                            for each in FEATURES[:10][:int(request.parameters.get("limit", 10))]),
        "numberMatched": 10}))
    found = [each for page in pages(f"{proxy.url}/collections/pois/items?limit=3&bbox=13,52,14,53")
             for each in page.features]
    assert sorted(map(oracle.position, found)) == sorted(map(oracle.position, FEATURES[:10]))


def test_a_collection_too_large_to_list_gives_a_first_page_and_then_asks_for_a_box(
        nearside, mock_backend):
    mock = mock_backend(dialects.ogcapi(FEATURES, 50))
    proxy = dialects.proxy_for(nearside, "ogcapi", mock, max_answer=100)
    first = proxy.query("items", limit=10)
    assert (len(first.features), first.json()["numberMatched"]) == (10, 500)
    assert "give a bbox" in request("GET", link(first.json(), "next")).problem(422)
    assert len(mock.fetches) == 1


@pytest.fixture(params=["native", "capped"])
def root(request, nearside, mock_backend, proxy):
    """The URL of a proxy over another Nearside, or over a server with a cap of 50."""
    if request.param == "native":
        return proxy.url
    return dialects.proxy_for(nearside, "ogcapi", mock_backend(dialects.ogcapi(FEATURES, 50))).url


def test_gdal_reads_a_collection_and_a_box(root):
    def read(*arguments):
        result = subprocess.run(
            ["ogr2ogr", "-f", "GeoJSON", "/vsistdout/", "-oo", "PAGE_SIZE=120", f"OAPIF:{root}",
             "pois", *map(str, arguments)], capture_output=True, text=True, check=True)
        assert "ERROR" not in result.stderr
        return json.loads(result.stdout)["features"]
    assert content(read()) == content(FEATURES)
    assert content(read("-spat", *PART)) == content(oracle.box(FEATURES, PART))


def test_owslib_reads_a_collection_and_a_box(root):
    client = Features(root)
    assert client.feature_collections() == ["pois"]
    assert client.api()["openapi"].startswith("3.0")
    assert client.collection_items("pois")["features"] == FEATURES
    assert client.collection_items("pois", bbox=list(PART))["features"] == oracle.box(
        FEATURES, PART)
