"""The admin listener: its guard, statistics, metrics, regions and seeding."""

import random
import subprocess

import pytest
from harness import oracle, random_points, request

PLACES = random_points(random.Random(1), 200)
TOKEN = "correct-horse-battery"
SEED = {"collection": "pois", "bbox": [0, 0, 500, 500]}


def serve_places(launcher, *arguments, **options):
    return launcher.serve("--data", launcher.data_file(PLACES), "--crs", "planar", *arguments,
                          **options)


@pytest.fixture(scope="module")
def server(module_nearside):
    return serve_places(module_nearside, config={"admin_hosts": ["ops.test"]})


def test_with_a_token_only_the_health_checks_are_open(nearside):
    server = serve_places(nearside, env={"NEARSIDE_ADMIN_TOKEN": TOKEN}, token=TOKEN)
    for path in ("/healthz", "/readyz"):
        assert request("GET", server.admin_url + path).status == 200
    for path in ("/metrics", "/admin/stats", "/admin/public/collections", "/nothing"):
        for given in ("", "Bearer", f"Bearer {TOKEN[:-1]}", f"Bearer {TOKEN * 2}",
                      f"Basic {TOKEN}"):
            response = server.admin("GET", path, headers={"Authorization": given})
            assert "token" in response.problem(401) and "WWW-Authenticate" in response.headers
    request("POST", server.admin_url + "/admin/seed", SEED).problem(401)
    assert server.stats()["segments"] == 0 and TOKEN not in server.log


def test_beyond_loopback_it_refuses_to_start_without_a_token(nearside):
    result = nearside.run("serve", "--listen", "127.0.0.1:0", "--admin", "0.0.0.0:0")
    assert result.returncode == 2 and "token" in result.stderr


@pytest.mark.parametrize("headers, status, cause", [
    ({"Host": "rebound.test:8081"}, 403, "rebound.test"),
    ({"Host": "127.0.0.1.rebound.test"}, 403, "Host"),
    ({"Origin": "http://other.test"}, 403, "other.test"),
    ({"Origin": "http://127.0.0.1:1"}, 403, "Origin"),
    ({"Origin": "null"}, 403, "Origin"),
    ({"Content-Type": "text/plain; application/json"}, 415, "application/json"),
    ({"Content-Type": "application/x-www-form-urlencoded"}, 415, "application/json"),
])
def test_another_sites_page_cannot_drive_the_admin_listener(server, headers, status, cause):
    response = server.admin("POST", "/admin/seed", SEED, headers)
    assert cause in response.problem(status)
    assert "Access-Control-Allow-Origin" not in response.headers
    assert server.stats()["upstream_requests"] == 0


def test_its_own_page_and_listed_hosts_may(server):
    for headers in ({"Origin": server.admin_url}, {"Host": "localhost:9"}, {"Host": "[::1]:9"},
                    {"Host": "ops.test", "Origin": "https://ops.test"}):
        response = server.admin("GET", "/admin/stats", headers=headers)
        assert response.status == 200 and response.headers["X-Frame-Options"] == "DENY"


def test_queries_through_the_admin_listener_do_not_carry_its_token(front, mock_backend):
    backend = mock_backend(features=PLACES)
    proxy = front(backend, {"admin_token": TOKEN}, {"token": TOKEN})
    listed = proxy.admin("GET", "/admin/collections").json()["collections"]
    assert [(each["name"], each["crs"]) for each in listed] == [("pois", "planar")]
    response = proxy.admin("GET", "/admin/public/collections/pois/nearest", x=5, y=5)
    assert response.features == oracle.nearest(PLACES, "planar", 5, 5)
    assert response.headers["Content-Security-Policy"].startswith("sandbox")
    assert proxy.query("nearest", x=5, y=5).hit
    assert proxy.admin("POST", "/admin/seed", SEED).status == 200
    assert not any("Authorization" in sent.headers for sent in backend.requests)


def test_metrics_pass_promtool_and_agree_with_the_traffic(nearside):
    server = serve_places(nearside, "--data", f'odd"\\name={nearside.data_file(PLACES)}')
    for _ in range(3):
        server.query("nearest", x=5, y=5)
    server.get("/a-clients-own-path")
    text = server.admin("GET", "/metrics").text
    subprocess.run(["promtool", "check", "metrics"], input=text, text=True, check=True)
    samples = dict(line.rsplit(" ", 1) for line in text.splitlines() if line[0] != "#")
    assert samples['nearside_hits_total{collection="pois"}'] == "2"
    assert samples['nearside_misses_total{collection="pois"}'] == "1"
    assert samples['nearside_query_duration_seconds_bucket'
                   '{collection="pois",outcome="hit",le="+Inf"}'] == "2"
    assert samples["nearside_http_client_errors_total"] == "1"
    assert int(samples["nearside_cache_bytes"]) > 0 and "clients-own" not in text


def test_a_seeded_area_answers_without_the_backend_and_shows_as_coverage(nearside):
    server = serve_places(nearside)
    assert server.admin("POST", "/admin/seed", SEED).json()["fetches"] > 0
    response = server.query("window", x=250, y=250, w=500, h=500)
    assert response.hit and response.features == oracle.box(PLACES, SEED["bbox"])
    assert server.stats()["requests"] == 1
    shown = server.admin("GET", "/admin/regions", collection="pois", features=True).features
    assert {each["properties"]["source"] for each in shown} == {"coverage"}
    assert any(oracle.polygon_contains(each["geometry"], 123, 456) for each in shown)
    held = {row["id"] for each in shown for row in each["properties"]["features"]}
    assert held >= set(response.ids)


@pytest.mark.parametrize("body, status, cause", [
    ({"collection": "shops"}, 404, "shops"), ({"bbox": [0, 0, 1, 1]}, 400, "collection"),
    ({**SEED, "box": 1}, 400, "box"), ({**SEED, "bbox": [0, 0, 1]}, 400, "bbox"),
    ({**SEED, "bbox": [0, 0, 1, 1, 1]}, 400, "bbox"), ({**SEED, "filter": "a <"}, 400, "filter"),
    ([], 400, "object"),
])
def test_a_bad_seed_is_refused_with_its_cause(server, body, status, cause):
    assert cause in server.admin("POST", "/admin/seed", body).problem(status)


def test_regions_are_narrowed_by_box_template_and_limit(nearside):
    server = serve_places(nearside, "--strategy", "history")
    for x in (100, 900):
        for dx, dy in ((0, 0), (0.1, 0), (0, 0.1)):
            server.query("nearest", x=x + dx, y=500 + dy)
    server.query("window", x=100, y=100, w=50, h=50)

    def regions(**parameters):
        return server.admin("GET", "/admin/regions", **parameters)
    nearest = regions(template="nearest").features
    assert [(each["properties"]["source"], each["properties"]["witnesses"])
            for each in nearest] == [("history", 3)] * 2
    (east,) = regions(bbox="800,0,1000,1000").features
    assert oracle.polygon_contains(east["geometry"], 900.02, 500.02)
    assert "features" not in east["properties"]
    cut = regions(template="nearest", limit=1).json()
    assert (len(cut["features"]), cut["numberMatched"]) == (1, 2)
    assert "shops" in regions(collection="shops").problem(404)
    for name in ("bbox", "limit", "features", "colour"):
        assert name in regions(**{name: "red"}).problem(400)
    assert "coverage" in server.admin("POST", "/admin/seed", SEED).problem(400)
