"""
Moving clients in front of MapServer's WFS. It knows only boxes and filters, so the rows without a
Nearside cache reach it through Nearside with the strategy `off`, which turns queries into those.
"""

import json

from harness.mapserver import MapServer
from mapserver import HOUR_S, printed_features, replay

from . import servers

CAP = 10000


def run(launcher, arguments):
    features = json.loads((arguments.berlin / "pois.geojson").read_text())["features"]
    with MapServer(launcher.directory / "ms", features, CAP, processes=2) as backend:
        origin = launcher.origin(printed_features(backend, "wfs", CAP))

        def proxy(strategy):
            return launcher.serve(config={"collections": {"pois": {
                "backend": "wfs", "url": backend.wfs_url, "max_features": CAP,
                "ttl": HOUR_S, "strategy": strategy}}})

        def through(server):
            return replay(launcher, backend, arguments.berlin / "queries.csv", server.url,
                          "--verify", origin.url, "--concurrency", 2)

        def through_nginx(decimals):
            with servers.nginx(launcher.directory, proxy("off").port, decimals=decimals) as nginx:
                return through(nginx)

        show({"No cache": lambda: through(proxy("off")),
              "nginx": lambda: through_nginx(None),
              "nginx, 4 decimals": lambda: through_nginx(4),
              "nginx, 3 decimals": lambda: through_nginx(3),
              "Nearside `history`": lambda: through(proxy("history")),
              "Nearside `coverage`": lambda: through(proxy("coverage"))})


def show(cases):
    servers.print_header("Cache", "Requests", "Saved", "Wrong answers", "p50 ms", "p99 ms",
                         "Queries/s")
    uncached = None
    for name, case in cases.items():
        result = case()
        assert result["errors"] == 0, result
        uncached = uncached or result["requests"]
        servers.print_row(
            name, result["requests"], f"{1 - result['requests'] / uncached:.1%}",
            f"{result['wrong']} ({result['wrong'] / result['queries']:.1%})",
            *(f"{result['latency_ms'][key]:.2f}" for key in ("p50", "p99")),
            f"{result['queries_per_second']:.0f}")
