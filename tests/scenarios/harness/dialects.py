"""Handlers for MockBackend that play other people's servers, with their caps and their habits."""

import re

from . import oracle
from .mock import Reply

NOT_FOUND = Reply({"detail": "not found"}, 404)


def edges(text):
    return [float(number) for number in text.split(",")[:4]]


def swapped(box):
    return [box[1], box[0], box[3], box[2]]


def equality(text):
    """The predicate for one `name = 'value'`, which ignores case as many databases do."""
    name, value = re.fullmatch(r"(\w+) = '((?:[^']|'')*)'", text).groups()
    return lambda properties: str(properties.get(name)).lower() == value.replace("''", "'").lower()


def ogcapi(features, cap=10000, counts=True, pages=False, filters=False, latitude_first=False):
    """Without `counts` and `pages`, nothing in a reply shows that it was cut."""
    classes = ["http://www.opengis.net/spec/ogcapi-features-3/1.0/conf/features-filter",
               "http://www.opengis.net/spec/cql2/1.0/conf/cql2-text"]
    documents = {
        "/collections/pois": {"id": "pois"},
        "/conformance": {"conformsTo": classes if filters else []},
        "/collections/pois/queryables": {"properties": {"category": {"type": "string"}}},
    }

    def handle(request):
        given = request.parameters
        if not request.path.endswith("/items"):
            return documents.get(request.path, NOT_FOUND)
        box = edges(given["bbox"])
        if box[0] > box[2]:
            return Reply({"description": "bad bbox"}, 400)
        where = equality(given["filter"]) if filters and "filter" in given else None
        found = oracle.box(features, swapped(box) if latitude_first else box, where)
        start = int(given.get("page", 0))
        end = start + min(cap, int(given["limit"]))
        reply = oracle.collection(found[start:end])
        if counts:
            reply["numberMatched"] = len(reply["features"] if counts == "sent" else found)
        if pages and end < len(found):
            target = request.target.split("&page=")[0]
            reply["links"] = [{"rel": "next", "href": f"{target}&page={end}"}]
        return reply
    return handle


def wfs(features, cap=10000):
    """It gives no count, and reads a box latitude first unless the box names CRS84."""
    def handle(request):
        given = {name.lower(): value for name, value in request.parameters.items()}
        if given["request"] != "GetFeature":
            return NOT_FOUND
        box = edges(given["bbox"])
        found = oracle.box(features, box if given["bbox"].endswith("CRS84") else swapped(box))
        start = int(given.get("startindex", 0))
        return oracle.collection(found[start:start + min(cap, int(given["count"]))])
    return handle


def esri_row(feature):
    x, y = oracle.position(feature)
    return {"attributes": {"OBJECTID": feature["id"], **feature["properties"]},
            "geometry": {"x": x, "y": y}}


def arcgis(features, cap=2000, geojson=True):
    """The layer /FeatureServer/0. An older server has only Esri's JSON, and no paging."""
    layer = {"currentVersion": 11.1 if geojson else 10.2, "maxRecordCount": cap,
             "objectIdField": "OBJECTID",
             "supportedQueryFormats": "JSON, geoJSON" if geojson else "JSON, AMF",
             "advancedQueryCapabilities": {"supportsPagination": geojson},
             "fields": [{"name": "category", "type": "esriFieldTypeString"}]}

    def handle(request):
        given = request.parameters
        if not request.path.endswith("/query"):
            return layer
        if not geojson and (given["f"] != "json" or "resultRecordCount" in given):
            return {"error": {"code": 400, "message": "Invalid or missing input parameters."}}
        if "objectIds" in given:
            found = [each for each in features if str(each["id"]) == given["objectIds"]]
        else:
            assert given["inSR"] == given["outSR"] == "4326"
            found = oracle.box(features, edges(given["geometry"]),
                               None if given["where"] == "1=1" else equality(given["where"]))
        start = int(given.get("resultOffset", 0)) if geojson else 0
        end = start + min(cap, int(given.get("resultRecordCount", cap)))
        flag = {"exceededTransferLimit": True} if end < len(found) else {}
        if geojson:
            return {**oracle.collection(found[start:end]), "properties": flag}
        return {"objectIdFieldName": "OBJECTID", "spatialReference": {"wkid": 4326},
                "features": [esri_row(each) for each in found[start:end]], **flag}
    return handle


def rows(features, cap=10000):
    """A home-made API: /rows?w=&s=&e=&n=&max= gives a bare list, cut without a word."""
    def handle(request):
        given = request.parameters
        found = oracle.box(features, [float(given[name]) for name in "wsen"])
        return [{"ref": each["id"], "lng": each["geometry"]["coordinates"][0],
                 "lat": each["geometry"]["coordinates"][1], **each["properties"]}
                for each in found[:min(cap, int(given["max"]))]]
    return handle


def settings(kind, mock):
    """The collection's settings for the handler of that kind."""
    return {
        "ogcapi": {"backend": "ogcapi", "url": mock.collection_url},
        "wfs": {"backend": "wfs", "url": f"{mock.url}/wfs", "layer": "pois"},
        "arcgis": {"backend": "arcgis", "url": f"{mock.url}/FeatureServer/0"},
        "url": {"backend": "url", "id": "/ref", "x": "/lng", "y": "/lat",
                "url": mock.url + "/rows?w={west}&s={south}&e={east}&n={north}&max={limit}"},
    }[kind]


def proxy_for(nearside, kind, mock, *arguments, env=None, **more):
    """A proxy whose collection `pois` is the mock, with further settings."""
    config = {"collections": {"pois": {**settings(kind, mock), **more}}}
    return nearside.serve(*arguments, config=config, env=env)


def assert_matches_brute_force(proxy, features, generator, box, size, count=40):
    """Asks a lonlat proxy random queries, a third of them with a filter."""
    for number in range(count):
        kind, parameters = oracle.random_query(generator, box, size)
        filtered = number % 3 == 0
        expected = oracle.answer(features, "lonlat", kind, **parameters, where=(
            lambda properties: properties["category"] == "cafes") if filtered else None)
        more = {"filter": "category='cafes'"} if filtered else {}
        found = proxy.query(kind, **parameters, **more).features
        assert ([(str(each["id"]), oracle.position(each)) for each in found] ==
                [(str(each["id"]), oracle.position(each)) for each in expected]), (kind, parameters)
