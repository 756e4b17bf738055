"""
How quick the admin map is with 100,000 regions cached, and with 1,024.

    NEARSIDE=build/nearside /usr/bin/python3 tests/bench/map_refresh.py

Each region is the validity square that an origin gives for a window round one point of a lattice.
A refresh is timed by the page, from its first request to the end of its drawing calls.
"""

import concurrent.futures
import pathlib
import statistics
import sys
import tempfile
import time

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1] / "scenarios"))

from harness import Launcher, oracle, point  # noqa: E402
from harness.browser import MapPage  # noqa: E402

LATTICES = ((32, 32), (400, 250))
SPACING = 10
FILLERS = 8
ROUNDS = 11
REFRESH = """
    const done = arguments[0];
    new PerformanceObserver((list, observer) => {
        observer.disconnect();
        done(list.getEntriesByName('survey')[0].duration);
    }).observe({type: 'measure'});
    document.getElementById('layers').dispatchEvent(new Event('input'));"""


def filled_proxy(launcher, columns, rows):
    features = [point(i * rows + j, SPACING * (i - columns // 2), SPACING * (j - rows // 2))
                for i in range(columns) for j in range(rows)]
    origin = launcher.origin(features, "--crs", "planar", "--regions", "1")
    proxy = launcher.serve("--upstream", origin.upstream, "--crs", "planar", "--ttl", "3600",
                           "--strategy", "upstream")

    def fill(start):
        with proxy.connect() as connection:
            for x, y in map(oracle.position, features[start::FILLERS]):
                connection.get("/collections/pois/window", x=x, y=y, w=4, h=4)
    with concurrent.futures.ThreadPoolExecutor(FILLERS) as pool:
        list(pool.map(fill, range(FILLERS)))
    return proxy


def median_ms(measure):
    """With rests, so that one round does not wait for the last one's painting."""
    times = []
    for _ in range(ROUNDS):
        time.sleep(0.2)
        times.append(measure())
    return statistics.median(times)


def density_ms(proxy):
    start = time.perf_counter()
    proxy.admin("GET", "/admin/density", collection="pois", bbox="-3000,-3000,3000,3000")
    return (time.perf_counter() - start) * 1000


def main():
    print("| Regions cached | In view | Refresh, ms | Against the first row |\n|---|---|---|---|")
    baseline = None
    with tempfile.TemporaryDirectory() as folder, Launcher(pathlib.Path(folder)) as launcher:
        proxies = [filled_proxy(launcher, *lattice) for lattice in LATTICES]
        with MapPage() as page:
            for proxy, zoom in ((proxies[0], 1), (proxies[1], 1.25), (proxies[1], -2.25)):
                page.open(proxy, f"#{zoom}/0/0")
                taken = median_ms(lambda: page.driver.execute_async_script(REFRESH))
                baseline = baseline or taken
                print(f"| {proxy.stats()['regions']:,} | {page.text('#upstream-count')} "
                      f"| {taken:.0f} | {taken / baseline:.2f} |", flush=True)
        print(f"\nOne pass over them all: {median_ms(lambda: density_ms(proxies[1])):.1f} ms")


if __name__ == "__main__":
    main()
