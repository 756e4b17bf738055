"""nearside sim proactive --data"""

import json
import random

import pytest

from harness import point, random_points


def simulate(nearside, directory, features):
    return nearside.run("sim", "proactive", "--quick", "--json", "--out", directory / "results",
                        "--data", nearside.data_file(features), "--crs", "planar")


@pytest.mark.parametrize("features", [
    random_points(random.Random(1), 700), [point(1, 5, 5)], [point(n, 5, n % 2) for n in range(9)],
], ids=["scattered", "single", "duplicates"])
def test_the_experiment_runs_on_a_data_file(nearside, tmp_path, features):
    result = simulate(nearside, tmp_path, features)
    assert result.returncode == 0, result.stderr
    report, = json.loads(result.stdout)["experiments"]
    assert report["checked"] > 1000 and report["wrong"] == 0
    assert f"{len(features)} places from the data file" in result.stdout
    assert "clustering" not in [chart["name"] for chart in report["charts"]]


def test_a_data_file_without_geometries_is_refused(nearside, tmp_path):
    result = simulate(nearside, tmp_path, [{**point(1, 0, 0), "geometry": None}])
    assert result.returncode != 0 and "no feature has a geometry" in result.stderr
