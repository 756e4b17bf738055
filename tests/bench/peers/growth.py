"""CPU per hit over HTTP in a cache ten times as large, with queries spread over all of it."""

import math
import statistics

from . import hits, servers, town

# A window from the middle of a cell of a grid; or, in turn, from the four corners round it.
SCRIPT = """
local count = 0
request = function()
  local cell = {teaching} and math.floor(count / 4) % {cells} or math.random({cells}) - 1
  local dx, dy = math.random() - 0.5, math.random() - 0.5
  if {teaching} then dx, dy = count % 2 * 2 - 1, math.floor(count / 2) % 2 * 2 - 1 end
  count = count + 1
  return string.format(
    "GET /collections/pois/{template}&lon=%.8f&lat=%.8f HTTP/1.1\\r\\nHost: localhost\\r\\n\\r\\n",
    {west} + cell % {side} * {step_x} + dx * 1e-7,
    {south} + math.floor(cell / {side}) * {step_y} + dy * 1e-7)
end
"""


def serve(launcher, count, strategy):
    folder = launcher.directory / f"{strategy}{count}"
    folder.mkdir()
    data, box = town.write_points(folder, count)
    return launcher.serve("--data", data, "--workers", 1, "--ttl", 3600, "--cache-size", "2G",
                          "--strategy", strategy), folder, box


def with_features(launcher, count):
    server, folder, box = serve(launcher, count, "coverage")
    for strip in range(20):
        seeded = server.admin("POST", "/admin/seed", {
            "collection": "pois", "bbox": [12, 51.9 + strip * 0.06, 15, 51.96 + strip * 0.06]})
        assert seeded.status == 200, seeded
    return server, town.write_script(folder, [box])


def with_regions(launcher, count):
    server, folder, box = serve(launcher, count, "history")
    scripts = {teaching: folder / f"{teaching}.lua" for teaching in ("true", "false")}
    for teaching, path in scripts.items():
        path.write_text(SCRIPT.format(
            teaching=teaching, cells=count, side=math.isqrt(count), template=town.TEMPLATES[0],
            west=box[0], south=box[1], step_x=town.STEP_X, step_y=town.STEP_Y))
    seconds = 2
    while servers.wrk(server.url, scripts["true"], seconds)[0] <= 4 * count + 100:
        seconds *= 4
    return server, scripts["false"]


def run(launcher, arguments):
    servers.print_header("Cached", "From", "To", "CPU µs", "Ratio")
    for what, start, count in ("features", with_features, 100000), ("regions", with_regions, 10000):
        pair = [start(launcher, count), start(launcher, 10 * count)]
        for server, _ in pair:
            servers.pin(server.process.pid)
        rounds = [[hits.measure(*case, arguments.seconds)[0] for case in pair]
                  for _ in range(arguments.rounds)]
        servers.print_row(what, *(server.stats()[what] for server, _ in pair),
                          f"{statistics.median(small for small, _ in rounds):.2f}",
                          f"{statistics.median(large / small for small, large in rounds):.2f}")
        for server, _ in pair:
            server.stop()
