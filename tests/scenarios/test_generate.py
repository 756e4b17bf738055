"""nearside generate, as a user runs it."""

import csv
import json
import statistics

import pytest


def generate(nearside, directory, *arguments):
    result = nearside.run("generate", "state-college", "--out", directory, *arguments)
    assert result.returncode == 0, result.stderr
    assert "synthetic" in result.stdout
    return {path.name: path.read_text() for path in directory.iterdir()}


def test_it_writes_680_places_and_30000_queries_in_the_order_of_time(nearside, tmp_path):
    files = generate(nearside, tmp_path / "new" / "town")
    assert sorted(files) == ["places.geojson", "queries.csv"]
    places = json.loads(files["places.geojson"])["features"]
    assert len({place["id"] for place in places}) == 680
    rows = list(csv.DictReader(files["queries.csv"].splitlines()))
    assert len(rows) == 30000 and list(rows[0]) == ["client", "t", "x", "y", "query"]
    times = [float(row["t"]) for row in rows]
    assert times == sorted(times)
    assert len({row["query"] for row in rows}) == 60


def test_the_seed_alone_decides_the_bytes(nearside, tmp_path):
    first, again, other = (
        generate(nearside, tmp_path / name, "--seed", seed, "--queries", "100")
        for name, seed in [("first", "7"), ("again", "7"), ("other", "8")])
    assert first == again
    assert all(first[name] != other[name] for name in first)


def test_spread_scatters_the_people_and_leaves_the_places(nearside, tmp_path):
    near, wide = (generate(nearside, tmp_path / spread, "--spread", spread, "--queries", "2000")
                  for spread in ["1", "10"])

    def distance_from_the_western_centre(files):
        rows = csv.DictReader(files["queries.csv"].splitlines())
        return statistics.median(
            abs(float(row["y"]) - 7000) for row in rows if float(row["x"]) < 3500)

    assert near["places.geojson"] == wide["places.geojson"]
    assert 8 < distance_from_the_western_centre(wide) / distance_from_the_western_centre(near) < 12


@pytest.mark.parametrize("arguments, cause", [
    (["state-college"], "--out"),
    (["berlin", "--out", "town"], "berlin"),
    (["state-college", "--out", ""], "empty"),
    (["state-college", "--out", "town", "--queries", "0"], "--queries"),
    (["state-college", "--out", "town", "--spread", "-1"], "--spread"),
])
def test_wrong_usage_is_named(nearside, arguments, cause):
    result = nearside.run("generate", *arguments)
    assert result.returncode == 2 and cause in result.stderr


def test_a_file_in_the_way_is_named_and_kept(nearside, tmp_path):
    (tmp_path / "town").write_text("mine")
    result = nearside.run("generate", "state-college", "--out", tmp_path / "town")
    assert result.returncode == 1 and "Not a directory" in result.stderr
    assert (tmp_path / "town").read_text() == "mine"
