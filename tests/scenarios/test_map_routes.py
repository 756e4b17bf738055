"""What the admin listener serves for the map: its files, its settings and the density grid."""

import collections
import random
import re

import pytest

from harness import ROOT, oracle, point, request

TOKEN = "0123456789abcdef0123"


def test_the_files_need_no_token_and_the_data_does(nearside):
    proxy = nearside.serve(env={"NEARSIDE_ADMIN_TOKEN": TOKEN}, token=TOKEN)
    for path in (ROOT / "proxy/web/page").iterdir():
        assert request("GET", f"{proxy.admin_url}/map/{path.name}").body == path.read_bytes()
    for path in ("/admin/map", "/admin/density?collection=places"):
        request("GET", proxy.admin_url + path).problem(401)
    assert "no file" in proxy.admin("GET", "/map/..%2fasset.c").problem(404)
    proxy.get("/map/main.js").problem(404)


def test_the_page_is_whole_without_another_server_and_credits_leaflet(nearside):
    proxy = nearside.serve()
    page = proxy.admin("GET", "/")
    policy = page.headers["Content-Security-Policy"]
    assert policy.startswith("default-src 'none'; ")
    assert {source for rule in policy.split("; ") for source in rule.split()[1:]} == {
        "'none'", "'self'"}
    for link in re.findall(r'(?:src|href)="([^"]*)"', page.text):
        assert proxy.admin("GET", f"/{link}").status == 200
    assert "leaflet-licence.txt" in proxy.admin("GET", "/map/leaflet.js").text.splitlines()[0]
    assert "Redistributions in binary form" in proxy.admin("GET", "/map/leaflet-licence.txt").text


def test_the_policy_admits_the_tile_server_and_hides_its_key(nearside):
    url = "https://{s}.tiles.example:8443/{z}/{x}/{-y}{r}.png?key=secret"
    proxy = nearside.serve(config={"map": {"tile_url": url}})
    policy = proxy.admin("GET", "/").headers["Content-Security-Policy"]
    assert policy.endswith("img-src 'self' data: https://*.tiles.example:8443")
    assert proxy.admin("GET", "/admin/map").json() == {"routes": [], "tile_url": url}


@pytest.mark.parametrize("url, cause", [
    ("tiles.example/{z}/{x}/{y}", "must begin"),
    ("https://tiles.example; script-src */{z}/{x}/{y}", "must begin"),
    ("https://user:secret@tiles.example/{z}/{x}/{y}", "no password"),
    ("https://tiles.example/{z}/{x}.png?key=secret", "must hold"),
    ("https://tiles.example/{z}/{x}/{y}/{style}", "may hold only"),
])
def test_an_unusable_tile_url_is_refused_without_being_shown(nearside, url, cause):
    result = nearside.run("check", "--config", nearside.config_file({"map": {"tile_url": url}}))
    assert result.returncode == 2
    assert cause in result.stderr and "secret" not in result.stderr


def with_a_region_round_each(nearside, features, crs, side):
    origin = nearside.origin(features, "--crs", crs, "--regions", "1")
    proxy = nearside.serve("--upstream", origin.upstream, "--crs", crs, "--strategy", "upstream")
    for x, y in map(oracle.position, features):
        assert len(proxy.query("window", x=x, y=y, w=side, h=side).ids) == 1
    return proxy


def test_the_density_grid_counts_each_region_in_its_cell(nearside):
    places = [(10 * i + 5, 10 * j + 5) for i in range(20) for j in range(20)]
    places = random.Random(3).sample(places, 120)
    proxy = with_a_region_round_each(
        nearside, [point(i, *place) for i, place in enumerate(places)], "planar", 2)

    def density(**parameters):
        return proxy.admin("GET", "/admin/density", collection="pois", **parameters).json()
    expected = collections.Counter((x // 40, (y - 50) // 50) for x, y in places
                                   if x < 160 and y > 50)
    grid = density(bbox="0,50,160,200", columns=4, rows=3)
    assert {(column, row): counts for column, row, *counts in grid["cells"]} == {
        cell: [0, 0, count] for cell, count in expected.items()}
    assert grid["upstream"] == grid["feature_count"] == sum(expected.values())
    assert density()["bounds"] == pytest.approx([4, 4, 196, 196], abs=0.01)
    assert density(template="w=2")["upstream"] == len(places)
    nothing = density(template="radius")
    assert (nothing["cells"], nothing["bounds"]) == ([], None)
    assert nothing["templates"] == ["window?w=2&h=2"]


def test_the_density_grid_runs_on_across_the_antimeridian(nearside):
    proxy = with_a_region_round_each(
        nearside, [point(1, 178.5, 0), point(2, -178.5, 0), point(3, 0, 0)], "lonlat", 100)
    grid = proxy.admin("GET", "/admin/density", collection="pois", bbox="178,-1,-178,1",
                       columns=4, rows=1).json()
    assert grid["grid"] == [178, -1, 182, 1]
    assert grid["cells"] == [[0, 0, 0, 0, 1], [3, 0, 0, 0, 1]]


def test_a_bad_density_request_names_its_fault(nearside):
    proxy = nearside.serve()
    for query, status, cause in [("", 400, "collection is required"),
                                 ("collection=none", 404, "'none'"),
                                 ("collection=places&columns=257", 400, "columns"),
                                 ("collection=places&rows=0", 400, "rows"),
                                 ("collection=places&bbox=1,2", 400, "bbox")]:
        assert cause in proxy.admin("GET", f"/admin/density?{query}").problem(status)
