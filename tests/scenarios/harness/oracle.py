"""Right answers for point features, by brute force. `where` is a predicate on properties."""

import itertools
import math

EARTH_RADIUS_M = 6371008.8
METRES_PER_DEGREE = 111195.08


def point(identifier, x, y, **properties):
    return {"type": "Feature", "id": identifier, "properties": properties,
            "geometry": {"type": "Point", "coordinates": [x, y]}}


def collection(features):
    return {"type": "FeatureCollection", "features": list(features)}


def random_points(generator, count, box=(0, 0, 1000, 1000)):
    """Ids from 1, with a `category` and a `price`. `generator` is a seeded random.Random."""
    return [point(number, round(generator.uniform(box[0], box[2]), 6),
                  round(generator.uniform(box[1], box[3]), 6),
                  category=generator.choice(["cafes", "fuel", "shops"]),
                  price=generator.randrange(50))
            for number in range(1, count + 1)]


def position(feature):
    return tuple(feature["geometry"]["coordinates"][:2])


def id_order(feature):
    identifier = feature["id"]
    return (1, identifier.encode()) if isinstance(identifier, str) else (0, identifier)


def distance(crs, a, b):
    if crs == "planar":
        return math.dist(a, b)
    (lon_a, lat_a), (lon_b, lat_b) = map(math.radians, a), map(math.radians, b)
    half_chord = (math.sin((lat_b - lat_a) / 2) ** 2 +
                  math.cos(lat_a) * math.cos(lat_b) * math.sin((lon_b - lon_a) / 2) ** 2)
    return 2 * EARTH_RADIUS_M * math.asin(min(1, math.sqrt(half_chord)))


def _select(features, where, inside):
    return sorted((feature for feature in features
                   if feature["geometry"] and inside(position(feature))
                   and (where is None or where(feature["properties"]))), key=id_order)


def box(features, edges, where=None):
    """West beyond east crosses the antimeridian."""
    west, south, east, north = edges

    def inside(at):
        across = west <= at[0] <= east if west <= east else at[0] >= west or at[0] <= east
        return across and south <= at[1] <= north
    return _select(features, where, inside)


def window(features, crs, x, y, w, h, where=None):
    if crs == "lonlat":
        band = math.copysign(math.floor(abs(y) * 10 + 0.5), y) / 10
        w /= METRES_PER_DEGREE * math.cos(math.radians(band))
        h /= METRES_PER_DEGREE
    turns = (-360, 0, 360) if crs == "lonlat" else (0,)
    return _select(features, where, lambda at: y - h / 2 <= at[1] <= y + h / 2 and any(
        x - w / 2 <= at[0] + turn <= x + w / 2 for turn in turns))


def radius(features, crs, x, y, r, where=None):
    return _select(features, where, lambda at: distance(crs, (x, y), at) <= r)


def nearest(features, crs, x, y, k=1, r=math.inf, where=None):
    within = radius(features, crs, x, y, r, where)
    return sorted(within, key=lambda feature: distance(crs, (x, y), position(feature)))[:k]


def pairs(features, crs, x, y, w, h, d, where=None):
    """Pairs of ids."""
    return [[a["id"], b["id"]]
            for a, b in itertools.combinations(window(features, crs, x, y, w, h, where), 2)
            if distance(crs, position(a), position(b)) <= d]


def answer(features, crs, kind, limit=None, **parameters):
    """The features for a window, radius or nearest query, from the URL's parameters."""
    return {"window": window, "radius": radius, "nearest": nearest}[kind](
        features, crs, **parameters)[:limit]


def ids(features):
    return [feature["id"] for feature in features]


def random_query(generator, box=(0, 0, 1000, 1000), size=100):
    """A kind and its parameters, from three templates."""
    at = {"x": generator.uniform(box[0], box[2]), "y": generator.uniform(box[1], box[3])}
    return generator.choice([("window", {**at, "w": size * 1.5, "h": size}),
                             ("radius", {**at, "r": size * 0.7}), ("nearest", {**at, "k": 3})])


def polygon_contains(geometry, x, y):
    """Even-odd test on a GeoJSON Polygon or MultiPolygon."""
    polygons = geometry["coordinates"]
    rings = polygons if geometry["type"] == "Polygon" else itertools.chain(*polygons)
    crossings = sum((a[1] > y) != (b[1] > y) and
                    x < a[0] + (y - a[1]) / (b[1] - a[1]) * (b[0] - a[0])
                    for ring in rings for a, b in zip(ring, ring[1:]))
    return crossings % 2 == 1
