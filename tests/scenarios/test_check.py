"""`nearside check`, and its probe."""

import itertools
import random

from harness import Reply, dialects, point, random_points

FEATURES = random_points(random.Random(1), 200, (13.3, 52.4, 13.5, 52.6))


def check(nearside, settings, *arguments):
    path = nearside.config_file({"collections": {"pois": settings}})
    return nearside.run("check", "--config", path, *arguments)


def probe(nearside, kind, mock, *arguments, **more):
    return check(nearside, {**dialects.settings(kind, mock), **more}, "--probe", *arguments)


def advice(result):
    return [line.split("#")[0].strip()
            for line in result.stdout.partition("Settings to use:\n")[2].splitlines()]


def test_a_valid_configuration_passes_without_a_request(nearside, mock_backend):
    mock = mock_backend()
    result = check(nearside, dialects.settings("ogcapi", mock))
    assert (result.returncode, mock.requests) == (0, [])
    assert "is valid: 1 collection, 0 routes" in result.stdout


def test_a_mistake_is_named_with_its_file(nearside, mock_backend):
    good = dialects.settings("ogcapi", mock_backend())
    for settings, cause in [({**good, "max_feature": 5}, "max_feature"),
                            ({**good, "backend": "wfs"}, "layer"),
                            ({**good, "ca_file": "missing.pem"}, "missing.pem"),
                            ({"backend": "file", "url": "missing.csv"}, "missing.csv")]:
        result = check(nearside, settings)
        assert (result.returncode, result.stdout) == (2, "")
        assert cause in result.stderr and ".yaml" in result.stderr


def test_a_sound_backend_needs_no_change(nearside, mock_backend):
    result = probe(nearside, "ogcapi", mock_backend(dialects.ogcapi(FEATURES, filters=True)))
    assert result.returncode == 0
    assert "filters: it applies" in result.stdout and "Nothing to change" in result.stdout


def test_a_silent_cap_is_measured_and_an_overstated_one_fails(nearside, mock_backend):
    mock = mock_backend(dialects.rows(FEATURES, 30))
    results = [probe(nearside, "url", mock, max_features=stated) for stated in (0, 30, 1000)]
    assert [(each.returncode, advice(each)) for each in results] == [
        (0, ["max_features: 30"]), (0, []), (1, ["max_features: 30"])]


def test_a_count_of_only_what_was_sent_is_seen_through(nearside, mock_backend):
    result = probe(nearside, "ogcapi", mock_backend(dialects.ogcapi(FEATURES, 7, counts="sent")))
    assert advice(result) == ["max_features: 7"]


def test_swapped_axes_are_found_and_the_advice_mends_them(nearside, mock_backend):
    mock = mock_backend(dialects.ogcapi(FEATURES, latitude_first=True))
    result = probe(nearside, "ogcapi", mock)
    assert (result.returncode, advice(result)) == (1, ["axis_order: yx"])
    proxy = dialects.proxy_for(nearside, "ogcapi", mock, axis_order="yx")
    assert len(proxy.query("items", bbox="13,52,14,53").features) == 200


def test_changing_ids_and_coarse_rounding_are_found(nearside, mock_backend):
    numbers = itertools.count()
    honest = dialects.ogcapi([point(number, 13 + number / 8, 52.5, code=f"c{number}")
                              for number in range(8)])

    def renumber(request):
        reply = honest(request)
        if not request.path.endswith("/items"):
            return reply
        return {**reply, "features": [{**each, "id": next(numbers)} for each in reply["features"]]}
    result = probe(nearside, "ogcapi", mock_backend(renumber))
    assert (result.returncode, advice(result)) == (1, ['id: "code"', "rounding: 0.001"])


def test_filters_that_work_unannounced_are_advised(nearside, mock_backend):
    honest = dialects.ogcapi(FEATURES, filters=True)
    mock = mock_backend(lambda request: {} if request.path == "/conformance" else honest(request))
    assert advice(probe(nearside, "ogcapi", mock)) == ["push_filters: on"]


def test_a_failing_backend_fails_the_probe_with_the_cause(nearside, mock_backend):
    result = probe(nearside, "wfs", mock_backend(lambda request: Reply({"detail": "no key"}, 401)))
    assert result.returncode == 1 and "401: no key" in result.stderr


def test_a_url_without_a_limit_is_not_asked_for_the_world(nearside, mock_backend):
    mock = mock_backend(dialects.rows(FEATURES))
    url = dialects.settings("url", mock)["url"].replace("{limit}", "500")
    assert "--bbox" in probe(nearside, "url", mock, url=url).stderr and not mock.requests
    assert probe(nearside, "url", mock, "--bbox", "13,52,14,53", url=url).returncode == 0
