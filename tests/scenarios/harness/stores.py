"""A store finder of the usual kind, by brute force: the API behind routes, and their oracle."""

import dataclasses
import json
import math
import random
import typing

from .mock import Reply

PATH = "/api/stores"
ITEMS = {"items": "/stores", "item": {"x": "/lng", "y": "/lat"}}
DISTANCES = {"items": "/stores", "item": {"x": "/lng", "y": "/lat", "distance": "/away"}}
SIZES = {"window": {"width": "w", "height": "h"}, "radius": {"radius": "r"}, "nearest": {}}


def on_plane(a, b):
    return math.hypot(a[0] - b[0], a[1] - b[1])


def on_sphere(a, b, radius=6371000):
    (x1, y1), (x2, y2) = (map(math.radians, place) for place in (a, b))
    h = math.sin((y2 - y1) / 2) ** 2 + math.cos(y1) * math.cos(y2) * math.sin((x2 - x1) / 2) ** 2
    return 2 * radius * math.atan2(math.sqrt(h), math.sqrt(1 - h))


def curvatures(latitude):
    """WGS 84's radii along the meridian and across it."""
    squared = 0.00669437999014132
    w = math.sqrt(1 - squared * math.sin(math.radians(latitude)) ** 2)
    return 6378137 * (1 - squared) / w ** 3, 6378137 / w


def on_ellipsoid(a, b):
    """The chord, bent by the curvature in its direction: good to a micrometre over 10 km."""
    def in_space(place):
        x, y = map(math.radians, place)
        across = curvatures(place[1])[1]
        return (across * math.cos(y) * math.cos(x), across * math.cos(y) * math.sin(x),
                across * (1 - 0.00669437999014132) * math.sin(y))
    chord = math.dist(in_space(a), in_space(b))
    along, across = curvatures((a[1] + b[1]) / 2)
    north = min(1, (math.radians(b[1] - a[1]) * along / chord) ** 2) if chord else 0
    radius = 1 / (north / along + (1 - north) / across)
    return 2 * radius * math.asin(chord / 2 / radius)


def scatter(count, box, seed, decimals=6):
    generator = random.Random(seed)
    return [(round(generator.uniform(box[0], box[2]), decimals),
             round(generator.uniform(box[1], box[3]), decimals)) for _ in range(count)]


@dataclasses.dataclass
class StoreFinder:
    """Takes lng and lat, and any of w with h, r and n. It is a MockBackend's handler."""

    places: list
    measure: typing.Callable = on_plane
    show: typing.Callable = None  # from a distance to the JSON text of `away`
    rank: typing.Callable = None  # from a distance to its sort key; by id if there is no `n`

    def in_window(self, at, place, w, h):
        east, north = place[0] - at[0], place[1] - at[1]
        if self.measure is not on_plane:
            along, across = curvatures(at[1])
            east = math.radians(east) * across * math.cos(math.radians(at[1]))
            north = math.radians(north) * along
        return abs(east) <= w / 2 and abs(north) <= h / 2

    def body(self, given):
        at = float(given["lng"]), float(given["lat"])
        found = [(self.measure(at, place), number, place)
                 for number, place in enumerate(self.places)
                 if "w" not in given or self.in_window(at, place, float(given["w"]),
                                                       float(given["h"]))]
        found = [item for item in found if item[0] <= float(given.get("r", "inf"))]
        if self.rank or "n" in given:
            found.sort(key=lambda item: (self.rank or float)(item[0]))
        return ('{"stores": [%s]}\n' % ", ".join(
            json.dumps({"id": number, "lng": place[0], "lat": place[1]})[:-1]
            + (f', "away": {self.show(distance)}}}' if self.show else "}")
            for distance, number, place in found[:int(given.get("n", len(found)))])).encode()

    def __call__(self, request):
        return Reply(self.body(request.parameters))


def route(mock, query="nearest", **keys):
    return {"url": mock.url + PATH, "query": query, "x": "lng", "y": "lat", "crs": "planar",
            "recheck": 0, **SIZES[query], **keys}


def serve_route(nearside, mock, query="nearest", top=None, **keys):
    """A proxy with one route to the mock. A key that is None is left out."""
    settings = {key: value for key, value in route(mock, query, **keys).items()
                if value is not None}
    return nearside.serve(config={**(top or {}), "routes": {PATH: settings}})


def surround(proxy, headers=None, **parameters):
    """Asks at three positions round (5, 5), which makes that a hit for a nearest route."""
    return [proxy.get(PATH, headers, lng=x, lat=y, **parameters)
            for x, y in [(1.125, 1.375), (9.625, 1.875), (5.25, 9.75)]]
