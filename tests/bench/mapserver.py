#!/usr/bin/python3
"""
Replays a trace through the proxy in front of a real MapServer, checks every answer, and sets the
result beside MapServer alone. DATA is a folder with pois.geojson and queries.csv.

    NEARSIDE=build/nearside tests/bench/mapserver.py DATA
"""

import argparse
import csv
import json
import math
import pathlib
import sys
import tempfile
import urllib.parse

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1] / "scenarios"))

from harness import Connection, Launcher, oracle  # noqa: E402
from harness.mapserver import MapServer  # noqa: E402

HOUR_S = 3600


def box_path(server, kind, edges, cap):
    box = ",".join(f"{edge:.7f}" for edge in edges)
    if kind == "ogcapi":
        return f"{server.ogcapi_url.removeprefix(server.url)}/items?f=json&limit={cap}&bbox={box}"
    return (f"{server.wfs_url.removeprefix(server.url)}&service=WFS&version=2.0.0"
            f"&request=GetFeature&outputFormat=geojson&count={cap}"
            f"&bbox={box},urn:ogc:def:crs:OGC:1.3:CRS84")


def printed_features(server, kind, cap):
    """Every feature as MapServer prints it, which is what the proxy's answers must be exact on."""
    found, boxes = {}, [(-180, -90, 180, 90)]
    with Connection(server.url) as connection:
        while boxes:
            west, south, east, north = edges = boxes.pop()
            features = connection.get(box_path(server, kind, edges, cap)).features
            if len(features) <= cap / 2:  # A reply that was cut can fall short of the cap.
                found.update((feature["id"], feature) for feature in features)
                continue
            x, y = (west + east) / 2, (south + north) / 2
            boxes += [(west, south, x, y), (x, south, east, y),
                      (west, y, x, north), (x, y, east, north)]
    return list(found.values())


def footprint(connection, step):
    """The least box that settles the query. For nearest, only hindsight can give it."""
    x, y = float(step["lon"]), float(step["lat"])
    path, _, query = step["query"].partition("?")
    given = dict(urllib.parse.parse_qsl(query))
    if path.endswith("/window"):
        half_width, half_height = float(given["w"]) / 2, float(given["h"]) / 2
    elif path.endswith("/radius"):
        half_width = half_height = float(given["r"])
    else:
        nearest = connection.get(path, **given, x=x, y=y).features
        half_width = half_height = oracle.distance("lonlat", (x, y), oracle.position(nearest[-1]))
    dx = half_width / oracle.METRES_PER_DEGREE / math.cos(math.radians(y))
    dy = half_height / oracle.METRES_PER_DEGREE
    return x - dx, y - dy, x + dx, y + dy


def write_box_trace(path, trace, origin, to_path):
    with trace.open() as steps, path.open("w") as out, origin.connect() as connection:
        reader = csv.DictReader(steps)
        writer = csv.DictWriter(out, reader.fieldnames)
        writer.writeheader()
        writer.writerows({**step, "query": to_path(footprint(connection, step))} for step in reader)


def replay(launcher, server, trace, url, *arguments):
    before = len(server.fetches())
    result = launcher.run("replay", trace, "--proxy", url, "--json", *arguments, timeout=HOUR_S)
    assert result.stdout, result.stderr
    return {**json.loads(result.stdout), "requests": len(server.fetches()) - before}


def measure(launcher, server, kind, arguments, count):
    features = printed_features(server, kind, arguments.cap)
    assert len(features) == count, f"MapServer gave {len(features)} of {count} features"
    origin = launcher.origin(features)
    trace, boxes = arguments.data / "queries.csv", launcher.directory / f"{kind}.csv"
    write_box_trace(boxes, trace, origin,
                    lambda edges: box_path(server, kind, edges, arguments.cap))
    yield "MapServer alone", replay(launcher, server, boxes, server.url)
    url = server.ogcapi_url if kind == "ogcapi" else server.wfs_url
    proxy = launcher.serve("--upstream", f"pois={kind}:{url}", "--ttl", HOUR_S)
    yield "Nearside", replay(launcher, server, trace, proxy.url, "--verify", origin.url,
                             "--tolerance", 1e-12)


def print_row(kind, name, result):
    latency = result["latency_ms"]
    cells = [f"`{kind}`", name, result["requests"],
             f"{1 - result['requests'] / result['queries']:.1%}",
             result["wrong"] if name == "Nearside" else "", result["errors"],
             *(f"{latency[key]:.2f}" for key in ("p50", "p90", "p99"))]
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=pathlib.Path, metavar="DATA")
    parser.add_argument("--cap", type=int, default=1000, help="MapServer's most features a reply")
    parser.add_argument("--backend", choices=["ogcapi", "wfs"], action="append")
    arguments = parser.parse_args()
    features = json.loads((arguments.data / "pois.geojson").read_text())["features"]
    faults = 0
    print("| Backend | Asked | Requests | Saved | Wrong | Errors | p50 ms | p90 ms | p99 ms |")
    print("|---" * 9 + "|")
    with tempfile.TemporaryDirectory() as folder, Launcher(pathlib.Path(folder)) as launcher, \
            MapServer(launcher.directory / "ms", features, arguments.cap) as server:
        for kind in arguments.backend or ["ogcapi", "wfs"]:
            for name, result in measure(launcher, server, kind, arguments, len(features)):
                print_row(kind, name, result)
                faults += result["wrong"] + result["errors"]
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
