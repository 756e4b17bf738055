"""Flags, help, configuration files as people save them, and the pages that follow from tables."""

import re

import pytest
from harness import ROOT, point

CONFIG = """\
# Caf\u00e9s
cache_size: 1.5 MB
collections:
  caf\u00e9s:
    backend: file
    url: ${FOLDER}/pois.geojson
    crs: planar
    ttl: 2m
"""
ANY_PORTS = ("--listen", "127.0.0.1:0", "--admin", "127.0.0.1:0")


@pytest.mark.parametrize("topic", ["configuration", "metrics"])
def test_the_page_is_in_step_with_the_tables(nearside, topic):
    assert nearside.run("help", topic).stdout == (ROOT / "docs" / f"{topic}.md").read_text(), \
        "run tests/update-docs"


def test_every_command_has_help_with_examples(nearside):
    names = re.findall(r"^  (\w+) {2,}[A-Z]", nearside.run("--help").stdout, re.M)
    assert {"serve", "origin"} <= set(names)
    for name in names:
        result = nearside.run(name, "--help")
        description, examples = result.stdout.split("Examples:")
        assert result.returncode == 0 and f"  nearside {name}" in examples
        assert max(map(len, description.splitlines())) <= 100
    assert re.fullmatch(r"nearside \d+\.\d+\.\d+\n", nearside.run("--version").stdout)


@pytest.mark.parametrize("arguments, cause", [
    ([], "Usage"), (["fly"], "fly"), (["serve", "--colour"], "--colour"),
    (["serve", "--ttl"], "needs a value"), (["serve", "extra"], "extra"),
    (["serve", "--ttl=soon"], "--ttl: 'soon'"), (["serve", "--cache-size", "-1"], "--cache-size"),
    (["serve", "--strategy", "guess"], "coverage, history"),
    (["serve", "--listen", "80"], "HOST:PORT"),
    (["serve", "--upstream", "http://127.0.0.1:1/a"], "BACKEND:URL"),
    (["serve", "--data", "a/p.csv", "--data", "b/p.csv"], "'p' is used twice"),
    (["serve", "--config", "absent.yaml"], "absent.yaml"), (["origin"], "--data"),
    (["origin", "--data", "a.csv", "--regions", "2"], "from 0 to 1"),
])
def test_wrong_usage_exits_with_2_and_names_the_cause(nearside, arguments, cause):
    result = nearside.run(*arguments)
    assert (result.returncode, result.stdout) == (2, "") and cause in result.stderr


def test_a_data_file_that_cannot_be_read_is_a_failure(nearside):
    result = nearside.run("origin", "--data", "absent.csv", *ANY_PORTS)
    assert result.returncode == 1 and "absent.csv" in result.stderr


@pytest.mark.parametrize("encoding, newline", [
    ("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r\n")])
def test_a_configuration_reads_the_same_however_it_was_saved(nearside, tmp_path, encoding, newline):
    folder = nearside.data_file([point(1, 5, 5)]).parent
    path = tmp_path / "saved.yaml"
    path.write_bytes(CONFIG.replace("\n", newline).encode(encoding))
    server = nearside.serve("--config", path, env={"FOLDER": folder.name})
    (listed,) = server.admin("GET", "/admin/collections").json()["collections"]
    assert (listed["name"], listed["ttl"]) == ("caf\u00e9s", 120)
    assert server.stats()["cache_limit_bytes"] == 3 << 19


def test_flags_override_the_file(nearside):
    folder = nearside.data_file([point(1, 5, 5)]).parent
    server = nearside.serve("--ttl", "7", "--cache-size", "2M", "--strategy", "off", config=CONFIG,
                            env={"FOLDER": str(folder)})
    (listed,) = server.admin("GET", "/admin/collections").json()["collections"]
    assert (listed["ttl"], listed["strategy"]) == (7, "off")
    assert server.stats()["cache_limit_bytes"] == 2 << 20
