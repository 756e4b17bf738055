"""The admin map, as an operator uses it in a browser."""

import json
import math
import random
import urllib.parse

import pytest

from harness import Reply, oracle, point, random_points, wait_until
from harness.browser import MapPage

POINTS = random_points(random.Random(7), 3000, (-2000, -2000, 2000, 2000))
ORIGIN = "#0/0/0"
MARKUP = "<img src=x onerror=document.title='owned'>"


@pytest.fixture(scope="module")
def browser():
    with MapPage() as opened:
        yield opened


@pytest.fixture
def page(browser, nearside):
    yield browser
    assert browser.leave() == []


def serve(nearside, features=POINTS, *arguments, **options):
    return nearside.serve("--data", nearside.data_file(features), "--crs", "planar", *arguments,
                          **options)


def names(features):
    return [f"Feature {identifier}" for identifier in oracle.ids(features)]


def asked(page):
    """The parameters of the last query, as the page shows them."""
    target = page.text("#exchange").split()[1]
    return dict(urllib.parse.parse_qsl(urllib.parse.urlsplit(target).query))


def test_a_click_misses_then_hits_and_misses_again_after_an_invalidation(page, nearside):
    proxy = serve(nearside)
    page.open(proxy, ORIGIN)
    page.expect("#empty", "Nothing is cached")
    assert not page.is_painted("contents", (-100, 50))

    page.choose("nearest")
    assert page.ask((-100, 50)) == "Miss"
    assert "the backend was asked" in page.text("#reason")
    at = asked(page)
    assert math.dist((float(at["x"]), float(at["y"])), (-100, 50)) < 1.5
    expected = oracle.nearest(POINTS, "planar", float(at["x"]), float(at["y"]), 3)
    assert page.texts("#answer .name") == names(expected)
    assert "the same anywhere inside" in page.text("#about-validity")
    assert page.is_painted("probe", oracle.position(expected[2]))
    wait_until(lambda: page.is_painted("contents", (-100, 50)) and not page.text("#empty"))

    assert page.ask((-85, 50)) == "Hit"
    page.expect("#ratio", "50.0%")
    for gauge in ("#hit-latency", "#miss-latency"):
        page.expect(gauge, "≤")
    page.expect("#memory", "KiB")
    page.element("#zoom").click()
    wait_until(lambda: float(page.driver.current_url.split("#")[1].split("/")[0]) > 1)
    page.open(proxy, ORIGIN)

    page.choose("invalidate")
    page.drag((-200, 120), (0, -20))
    page.expect("#notice", "Invalidated")
    wait_until(lambda: not page.is_painted("contents", (-100, 50)))
    assert proxy.stats()["requests"] == 2
    assert page.ask((-100, 50)) in ("Miss", "Partial miss")


def test_markup_in_names_properties_and_filters_stays_text(page, nearside):
    proxy = serve(nearside, [point(MARKUP, 0, 0, name=MARKUP, **{MARKUP: MARKUP})])
    page.open(proxy, ORIGIN)
    page.choose("nearest")
    page.fill("[name=filter]", "name='{}'".format(MARKUP.replace("'", "''")))
    page.ask((60, 0))
    assert page.texts("#answer .name") == [MARKUP]
    page.element("#answer summary").click()
    assert page.texts("#answer dd") == [MARKUP] * 3
    page.expect("#features-count", "1")
    page.move((0, 0))
    page.expect("#hover b", MARKUP)
    page.move((30, 30))
    page.expect("#hover", "name='<img src=x")
    page.open(proxy, "?" + urllib.parse.urlencode({"collection": MARKUP}))
    page.expect("#notice", MARKUP)
    assert page.script("return document.querySelectorAll('[onerror]').length") == 0
    assert page.driver.title == "pois · Nearside"


def test_a_seeded_box_hits_until_the_marker_is_dragged_out_of_it(page, nearside):
    proxy = serve(nearside)
    page.open(proxy, "#-2/0/0")
    page.choose("seed")
    page.drag((-300, 100), (-100, -100))
    page.expect("#notice", "Seeded")
    assert page.ask((-200, 0)) == "Hit"
    page.press((-200, 0))
    page.move((-196, 0))  # Leaflet takes the first move as the start of the drag
    page.move((-166, 10))
    page.expect("#tally", "2 hits, 0 misses")
    page.move((304, -200))
    page.expect("#tally", "2 hits, 1 miss")
    at = {name: float(value) for name, value in asked(page).items()}
    assert page.texts("#answer .name") == names(oracle.window(POINTS, "planar", **at))
    assert page.is_painted("probe", (300 + at["w"] / 8, -200), reach=4)
    page.release((304, -200))


def test_layers_and_the_template_filter_choose_what_is_drawn(page, nearside):
    origin = nearside.origin([point(1, -200, 0), point(2, 200, 0)], "--crs", "planar",
                             "--regions", "1")
    proxy = nearside.serve("--upstream", origin.upstream, "--crs", "planar",
                           "--strategy", "upstream")
    proxy.query("window", x=-200, y=0, w=100, h=100, region=True)
    proxy.query("radius", x=200, y=0, r=50)
    page.open(proxy, ORIGIN)
    assert page.text("#upstream-count") == "2"
    assert not page.element("[value=seed]").is_enabled()

    def painted():
        return [page.is_painted("contents", (x, 20)) for x in (-200, 200)]
    assert painted() == [True, True]
    page.fill("#template", "radius")
    wait_until(lambda: painted() == [False, True])
    page.element("[name=upstream]").click()
    wait_until(lambda: painted() == [False, False])
    page.element("[name=areas]").click()
    wait_until(lambda: page.is_painted("contents", (-300, 0), reach=20))


def test_many_regions_are_shaded_from_afar_and_drawn_from_near(page, nearside):
    lattice = [point(50 * i + j, 10 * i - 250, 10 * j - 250) for i in range(42) for j in range(50)]
    origin = nearside.origin(lattice, "--crs", "planar", "--regions", "1")
    proxy = nearside.serve("--upstream", origin.upstream, "--crs", "planar",
                           "--strategy", "upstream")
    with proxy.connect() as connection:
        for x, y in map(oracle.position, lattice):
            connection.get("/collections/pois/window", x=x, y=y, w=4, h=4)
    page.open(proxy, ORIGIN)
    assert page.text("#upstream-count") == "2,100"
    assert "Shaded by number" in page.text("#layers-note")
    assert page.is_painted("contents", (-240, -235)) and page.is_painted("contents", (150, 230))
    assert not page.is_painted("contents", (200, 0))
    page.open(proxy, "#3/0/0")
    assert page.text("#layers-note") == ""
    assert page.is_painted("contents", (10, 10)) and not page.is_painted("contents", (40, 40))


def test_lonlat_works_across_the_antimeridian_over_tiles(page, nearside, mock_backend):
    tiles = mock_backend(lambda request: Reply(status=404))
    data = nearside.data_file([point(1, 179.999, 0), point(2, -179.999, 0)])
    proxy = nearside.serve("--data", data, config={"map": {
        "tile_url": tiles.url + "/tiles/{z}/{x}/{y}.png", "tile_attribution": MARKUP}})
    page.open(proxy, "#16/180/0")
    wait_until(lambda: any(seen.path == "/tiles/16/0/32768.png" for seen in tiles.requests))
    assert page.text("#attribution") == MARKUP
    page.choose("radius")
    assert page.ask((20, 0)) == "Miss"
    assert -180 < float(asked(page)["x"]) < -179.999
    assert page.texts("#answer .name") == ["Feature 1", "Feature 2"]
    assert page.is_painted("probe", (-47, 0)) and page.is_painted("probe", (47, 0))
    page.choose("invalidate")
    page.drag((-100, 50), (100, -50))
    page.expect("#notice", "Invalidated")
    assert not proxy.query("radius", x=179.999, y=0, r=10).hit


def test_a_route_is_asked_with_its_own_parameters(page, nearside, mock_backend):
    stores = {"stores": [{"name": "Corner shop", "at": [30, 40]}]}
    api = mock_backend(lambda request: Reply(body=json.dumps(stores)))
    proxy = serve(nearside, POINTS[:5], config={"routes": {"/near": {
        "url": api.url + "/near", "query": "radius", "yx": "at", "radius": "within",
        "crs": "planar", "items": "/stores", "item": {"x": "/at/0", "y": "/at/1"}}}})
    page.open(proxy, "?collection=pois")
    page.element("option[value='/near']").click()
    page.expect("#about", "Backend route")
    page.open(proxy, "?collection=/near" + ORIGIN)
    page.fill("[name=others]", "within=120")
    assert page.ask((100, 0)) == "Miss"
    assert page.texts("#answer .name") == ["Corner shop"]
    y, x = map(float, asked(page)["at"].split(","))
    assert math.dist((x, y), (100, 0)) < 1.5
    assert page.is_painted("probe", (30, 40)) and page.is_painted("probe", (220, 0), reach=4)


def test_the_token_is_asked_for_until_it_is_right(page, nearside):
    token = "0123456789abcdef0123"
    proxy = serve(nearside, env={"NEARSIDE_ADMIN_TOKEN": token}, token=token)
    page.open(proxy, ORIGIN, wait=False)
    page.expect("#login-text", "Enter admin_token")
    page.fill("#token", "wrong\n")
    page.expect("#login-text", "refused")
    page.fill("#token", token + "\n")
    page.expect("#empty", "Nothing is cached")
    assert page.ask((0, 0)) == "Miss"
    assert token not in page.driver.current_url


def test_a_refusal_and_a_stopped_server_are_explained(page, nearside):
    proxy = serve(nearside)
    page.open(proxy, ORIGIN)
    page.fill("[name=filter]", "price <")
    assert page.ask((0, 0)) == "Error"
    detail = proxy.query("nearest", x=0, y=0, filter="price <").problem(400)
    assert page.text("#reason") == f"400: {detail}"
    proxy.stop()
    page.expect("#trouble", "does not answer")
    page.fill("#template", "window")
    page.expect("#layers-note", "Out of date")
