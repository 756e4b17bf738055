"""CPU per hit. Nearside works out each answer; the peers send one stored body of the same size."""

import random
import statistics

from harness import request

from . import servers, town

POINTS = 40000
SPOT = 2e-6  # degrees: the box round which four past queries stand


def ask(connection, template, x, y):
    return connection.get(f"/collections/pois/{template}", lon=f"{x:.8f}", lat=f"{y:.8f}")


def teach_history(server, box, count=500):
    """Returns small boxes in which all three templates have an estimated region."""
    generator, spots = random.Random(2), []
    with server.connect() as connection:
        while len(spots) < count:
            x, y = box[0] + generator.random() * box[2], box[1] + generator.random() * box[3]
            corners = [(x + dx * SPOT, y + dy * SPOT) for dx in (-1, 2) for dy in (-1, 2)]
            if all(len({ask(connection, template, *corner).body for corner in corners}) == 1
                   for template in town.TEMPLATES):
                spots.append((x, y, SPOT, SPOT))
    return spots


def typical_path(server, box):
    """A query whose answer has the mean size, and that size."""
    generator = random.Random(3)
    paths = [f"/collections/pois/{town.TEMPLATES[number % 3]}"
             f"&lon={box[0] + generator.random() * box[2]:.8f}"
             f"&lat={box[1] + generator.random() * box[3]:.8f}" for number in range(600)]
    with server.connect() as connection:
        sizes = {path: len(connection.get(path).body) for path in paths}
    mean = statistics.mean(sizes.values())
    return min(sizes.items(), key=lambda item: abs(item[1] - mean))


def measure(server, script, seconds):
    before = servers.cpu_seconds(server.process.pid)
    requests, p99 = servers.wrk(server.url, script, seconds)
    return (servers.cpu_seconds(server.process.pid) - before) / requests * 1e6, p99


def compare(cases, directory, arguments):
    rounds = [{name: measure(server, town.write_script(directory, boxes, extra), arguments.seconds)
               for name, (server, boxes, extra) in cases.items()} for _ in range(arguments.rounds)]
    servers.print_header("Hit", "CPU µs", "Against nginx", "Against Varnish", "p99 ms")
    for name in cases:
        figures = [(costs[name][0], costs[name][0] / costs["nginx"][0],
                    costs[name][0] / costs["Varnish"][0], costs[name][1]) for costs in rounds]
        servers.print_row(name, *(f"{statistics.median(column):.2f}" for column in zip(*figures)))


def run(launcher, arguments):
    directory = launcher.directory
    data, box = town.write_points(directory, POINTS)
    coverage, history = (launcher.serve("--data", data, "--workers", 1, "--ttl", 3600,
                                        "--strategy", strategy)
                         for strategy in ("coverage", "history"))
    seeded = coverage.admin("POST", "/admin/seed", {"collection": "pois", "bbox": [12, 51, 14, 53]})
    assert seeded.status == 200, seeded
    spots = teach_history(history, box)
    path, size = typical_path(coverage, box)
    with servers.nginx(directory, coverage.port, key="one") as nginx, \
            servers.varnish(directory, coverage.port) as varnish:
        for peer in nginx, varnish:
            assert len(request("GET", peer.url + path).body) == size
        for server in coverage, history, nginx, varnish:
            servers.pin(server.process.pid)
        before = coverage.stats()["misses"] + history.stats()["misses"]
        compare({"nginx": (nginx, [box], ""),
                 "Varnish": (varnish, [box], ""),
                 "`coverage`": (coverage, [box], ""),
                 "`history`": (history, spots, ""),
                 "`coverage`, `region=true`": (coverage, [box], "&region=true"),
                 "`history`, `region=true`": (history, spots, "&region=true")},
                directory, arguments)
        misses = coverage.stats()["misses"] + history.stats()["misses"] - before
        print(f"\nBodies of {size} bytes. Misses during the rounds: {misses}.")
