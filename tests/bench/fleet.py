"""
Measures a fleet on loopback. NEARSIDE names an optimised binary.

    python3 tests/bench/fleet.py delay [--proxies N] [--updates N] [--rate PER_SECOND]
    python3 tests/bench/fleet.py cells DATA TRACE [--crs CRS] [--cell UNITS]... [--cache-size N]...

`delay` sends updates to the proxies in turn, through a three-node NATS cluster, and times each
until every proxy has reported it to a subscriber. A report follows the update's taking effect, so
this errs on the long side, by up to the 1 ms between reports and this process's own reading.

`cells` replays a trace from cold through deploy/haproxy.cfg and three proxies.
"""

import argparse
import contextlib
import json
import os
import pathlib
import select
import socket
import sys
import tempfile
import time

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1] / "scenarios"))

from harness import Connection, Launcher, point, wait_until  # noqa: E402
from harness.fleet import haproxy, is_ready  # noqa: E402
from harness.nats import Brokers  # noqa: E402

IDLE_S = 10
SUBSCRIBE = (b"GET /collections/pois/reports?all=true HTTP/1.1\r\nHost: localhost\r\n"
             b"Accept: text/event-stream\r\n\r\n")


def cpu_s(servers):
    return sum(int(task.read_text().split()[0]) for server in servers for task in
               pathlib.Path(f"/proc/{server.process.pid}/task").glob("*/schedstat")) / 1e9


def resident_mb(servers):
    return sum(int(pathlib.Path(f"/proc/{server.process.pid}/statm").read_text().split()[1])
               for server in servers) * os.sysconf("SC_PAGE_SIZE") / 1e6


def wait_for_all(subscribers, wanted):
    waiting = dict.fromkeys(subscribers, b"")
    while waiting:
        ready = select.select(list(waiting), [], [], 60)[0]
        assert ready, f"{len(waiting)} proxies reported nothing"
        for subscriber in ready:
            received = subscriber.recv(65536)
            assert received, "a subscriber was dropped"
            waiting[subscriber] += received
            if wanted in waiting[subscriber]:
                del waiting[subscriber]


def subscribe(stack, proxy):
    subscriber = stack.enter_context(socket.create_connection(("127.0.0.1", proxy.port)))
    subscriber.sendall(SUBSCRIBE)
    wait_for_all([subscriber], b"event: heartbeat")
    return subscriber


def time_update(admin, subscribers, number):
    """Seconds until the acknowledgement, and from then until the last report."""
    mark = f"update {number}."
    update = {"collection": "pois", "op": "put", "feature": point(1, 0, 0, note=mark),
              "old": [0, 0, 0, 0]}
    sent = time.perf_counter()
    response = admin.request("POST", "/admin/updates", update)
    acknowledged = time.perf_counter()
    assert response.status == 200, response
    wait_for_all(subscribers, mark.encode())
    return acknowledged - sent, time.perf_counter() - acknowledged


def print_percentiles(title, seconds):
    ranked = sorted(seconds)
    shown = (f"{name} {ranked[round(share * (len(ranked) - 1))] * 1000:.2f}"
             for name, share in (("p50", 0.5), ("p90", 0.9), ("p99", 0.99), ("max", 1)))
    print(f"{title}, ms: {', '.join(shown)}")


def start_fleet(launcher, nodes, count):
    origin = launcher.origin([point(1, 0, 0)], "--crs", "planar")
    config = {"fleet": {"nats": [node.url for node in nodes]}, "collections": {"pois": {
        "backend": "native", "url": origin.collection_url, "crs": "planar", "follow": False,
        "reports": {"interval": 0.001}}}}
    return [launcher.serve("--workers", "1", config=config) for _ in range(count)]


def measure_delay(options, launcher, stack):
    nodes = stack.enter_context(Brokers(launcher.directory)).cluster()
    proxies = start_fleet(launcher, nodes, options.proxies)
    time.sleep(3)
    before = cpu_s(nodes)
    time.sleep(IDLE_S)
    idle_share = (cpu_s(nodes) - before) / IDLE_S
    subscribers = [subscribe(stack, proxy) for proxy in proxies]
    admins = [stack.enter_context(Connection(proxy.admin_url)) for proxy in proxies]
    before, began, times = cpu_s(nodes), time.monotonic(), []
    for number in range(options.updates):
        time.sleep(max(0, began + number / options.rate - time.monotonic()))
        times.append(time_update(admins[number % len(admins)], subscribers, number))
    elapsed = time.monotonic() - began
    busy_s = cpu_s(nodes) - before - idle_share * elapsed
    print(f"{len(proxies)} proxies, {len(times)} updates at {len(times) / elapsed:.0f} a second, "
          f"load average {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores")
    print_percentiles("request to acknowledgement", [first for first, _ in times])
    print_percentiles("acknowledgement to last proxy", [second for _, second in times])
    print(f"NATS, all nodes: {idle_share * 1000:.1f} ms of CPU a second at rest, "
          f"{busy_s / len(times) * 1000:.2f} ms more per update, {resident_mb(nodes):.0f} MB")


def replay(options, launcher, origin, size, cell):
    """Without a cell, round robin."""
    proxies = [launcher.serve("--upstream", f"native:{origin.url}/collections/{options.data.stem}",
                              "--crs", options.crs, "--cache-size", size, "--workers", "1")
               for _ in range(3)]
    wait_until(lambda: all(map(is_ready, proxies)))
    ports = [(proxy.port, int(proxy.admin_url.rsplit(":", 1)[1])) for proxy in proxies]

    def edit(config):
        return config if cell else config.replace("hash var(txn.cell)", "roundrobin")
    with haproxy(launcher.directory, ports, cell and round(cell * 1e6), edit) as url:
        result = launcher.run("replay", options.trace, "--proxy", url, "--verify", origin.url,
                              "--json", timeout=3600)
    summary = json.loads(result.stdout)
    stats = [proxy.stats() for proxy in proxies]
    for proxy in proxies:
        proxy.stop()
    print(f"| {size} | {f'cells of {cell:g}' if cell else 'round robin'} "
          f"| {summary['hit_ratio']:.1%} | {sum(each['upstream_requests'] for each in stats)} "
          f"| {sum(each['cache_bytes'] for each in stats) / 2**20:.1f} "
          f"| {max(each['requests'] for each in stats) / summary['queries']:.0%} "
          f"| {summary['wrong'] + summary['errors']} |", flush=True)


def measure_cells(options, launcher, _):
    origin = launcher.start("origin", "--data", options.data, "--crs", options.crs)
    print("| Cache of each | Spread | Hits | Backend requests | MiB cached in all "
          "| Busiest proxy | Wrong or failed |\n|---|---|---|---|---|---|---|")
    for size in options.cache_size or ["256M"]:
        for cell in [None, *(options.cell or [1 / 64 if options.crs == "lonlat" else 2048])]:
            replay(options, launcher, origin, size, cell)


def parse_options():
    parser = argparse.ArgumentParser(description=__doc__,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    commands = parser.add_subparsers(required=True)
    delay = commands.add_parser("delay")
    delay.set_defaults(measure=measure_delay)
    delay.add_argument("--proxies", type=int, default=3)
    delay.add_argument("--updates", type=int, default=2000)
    delay.add_argument("--rate", type=float, default=100)
    cells = commands.add_parser("cells")
    cells.set_defaults(measure=measure_cells)
    cells.add_argument("data", type=pathlib.Path)
    cells.add_argument("trace", type=pathlib.Path)
    cells.add_argument("--crs", choices=["lonlat", "planar"], default="lonlat")
    cells.add_argument("--cell", type=float, action="append")
    cells.add_argument("--cache-size", action="append")
    return parser.parse_args()


def main():
    options = parse_options()
    with tempfile.TemporaryDirectory() as directory, contextlib.ExitStack() as stack:
        options.measure(options, stack.enter_context(Launcher(pathlib.Path(directory))), stack)


if __name__ == "__main__":
    main()
