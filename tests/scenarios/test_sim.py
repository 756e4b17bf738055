"""nearside sim, as a user runs it."""

import csv
import json
import xml.etree.ElementTree as ElementTree

import pytest

EXPERIMENTS = ["window-evr", "far", "proactive", "placement", "coherence"]
DEADLINE_S = 600


def simulate(nearside, directory, *arguments):
    result = nearside.run("sim", *arguments, "--out", directory, timeout=DEADLINE_S)
    assert result.returncode == 0, result.stderr
    return result.stdout


def files_in(directory):
    return {path.name: path.read_text() for path in directory.iterdir()}


@pytest.fixture(scope="module")
def everything(module_nearside, tmp_path_factory):
    """The reports by name, and the files, of one quick run."""
    directory = tmp_path_factory.mktemp("results")
    output = simulate(module_nearside, directory, "all", "--quick", "--json", "--threads", "2")
    reports = {report["name"]: report for report in json.loads(output)["experiments"]}
    return reports, files_in(directory)


def test_every_experiment_checks_its_answers_and_finds_none_wrong(everything):
    reports, _ = everything
    assert list(reports) == EXPERIMENTS
    for name, report in reports.items():
        assert report["checked"] > 1000 and report["wrong"] == 0, name
        assert name == "coherence" or report["stale"] == 0
        assert any(claim["paper"] and claim["ours"] for claim in report["claims"]), name


def test_each_chart_is_a_table_and_a_plot_and_is_on_the_page(everything):
    reports, files = everything
    for name, report in reports.items():
        assert report["charts"]
        for chart in report["charts"]:
            stem = f"{name}-{chart['name']}"
            rows = list(csv.reader(files[stem + ".csv"].splitlines()))
            assert len(rows) == 1 + len(chart["points"]) and {len(row) for row in rows} == {7}
            words = set(ElementTree.fromstring(files[stem + ".svg"]).itertext())
            assert {point["series"] for point in chart["points"]} <= words
            assert files[stem + ".svg"] in files["index.html"]


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_the_same_seed_gives_the_same_bytes_on_any_threads(everything, nearside, tmp_path, name):
    reports, files = everything
    output = simulate(nearside, tmp_path / "again", name, "--quick", "--threads", "3")
    again = files_in(tmp_path / "again")
    del again["index.html"]
    assert again == {file: files[file] for file in files if file.startswith(name)}
    assert all(claim["claim"] in output for claim in reports[name]["claims"])
    assert "0 wrong" in output


@pytest.fixture
def town(nearside, tmp_path):
    nearside.run("generate", "state-college", "--out", tmp_path / "town", "--queries", "150")
    return ["--data", tmp_path / "town/places.geojson", "--trace", tmp_path / "town/queries.csv",
            "--crs", "planar"]


def test_a_trace_drives_the_clients_and_the_seed_matters(nearside, tmp_path, town):
    first, other = (
        json.loads(simulate(nearside, tmp_path / seed, "window-evr", *town, "--quick", "--json",
                            "--seed", seed))["experiments"][0] for seed in "12")
    assert (first["checked"], first["wrong"]) == (14 * 150, 0)
    assert first["claims"] != other["claims"]


def test_disconnected_clients_of_a_gpx_track_answer_from_their_regions(nearside, tmp_path):
    (tmp_path / "pois.csv").write_text("id,lon,lat\n1,13.40,52.50\n2,13.41,52.50\n3,13.42,52.51\n")
    points = "".join(
        f'<trkpt lon="{13.4 + step / 20000}" lat="52.501">'
        f"<time>2020-01-01T{step // 60:02}:{step % 60:02}:00Z</time></trkpt>"
        for step in range(300))
    (tmp_path / "walk.gpx").write_text(f"<gpx><trk><trkseg>{points}</trkseg></trk></gpx>")
    output = simulate(nearside, tmp_path / "out", "window-evr", "--data", tmp_path / "pois.csv",
                      "--trace", tmp_path / "walk.gpx", "--query", "/collections/pois/nearest?k=1",
                      "--offline", "0.3", "--quick", "--json")
    report = json.loads(output)["experiments"][0]
    claims = {claim["claim"]: claim["ours"]["mean"] for claim in report["claims"]}
    assert claims["Trace: coverage's clients answer while disconnected"] > 50
    assert report["checked"] < 14 * 300 and report["wrong"] == 0


@pytest.mark.parametrize("query, cause", [
    ("", "--query"),
    ("/collections/places/pairs?w=1&h=1&d=1", "no window, radius or nearest query"),
    ("/collections/places/radius?colour=red", "colour"),
])
def test_a_trace_with_an_unusable_query_is_refused(nearside, tmp_path, town, query, cause):
    (tmp_path / "town/queries.csv").write_text(f"client,t,x,y,query\na,0,1,1,{query}\n")
    result = nearside.run("sim", "window-evr", *town, "--out", tmp_path / "out")
    assert result.returncode == 1 and cause in result.stderr


@pytest.mark.parametrize("arguments, cause", [
    ([], "EXPERIMENT"),
    (["near"], "unknown experiment 'near'"),
    (["far", "--data", "pois.csv"], "far does not take --data"),
    (["placement", "--offline", "0.5"], "placement does not take --offline"),
    (["window-evr", "--trace", "walk.gpx"], "--trace needs --data"),
    (["window-evr", "--data", "pois.csv"], "only with --trace"),
    (["window-evr", "--offline", "1"], "--offline"),
])
def test_wrong_usage_is_named(nearside, arguments, cause):
    result = nearside.run("sim", *arguments)
    assert result.returncode == 2 and cause in result.stderr
