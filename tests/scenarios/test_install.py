"""`cmake --install` and the Debian package, made from the build that is under test."""

import os
import pathlib
import re
import shlex
import subprocess
import tempfile

import pytest

from harness import ROOT, binary

NOBODY = 65534
UNIT = "lib/systemd/system/nearside.service"


def run(*command, **options):
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=600,
                            **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result


def build_folder():
    return pathlib.Path(binary()).parent


def unit_commands(unit, key):
    return [shlex.split(line) for line in re.findall(rf"^{key}=(.*)", unit.read_text(), re.M)]


def drop_privileges():
    if os.geteuid() == 0:
        os.setgroups([])
        os.setgid(NOBODY)
        os.setuid(NOBODY)


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    folder = tmp_path_factory.mktemp("package")
    run("cpack", "--config", build_folder() / "CPackConfig.cmake", "-B", folder)
    return next(folder.glob("nearside_*.deb"))


@pytest.fixture(scope="module")
def unpacked(package):
    """Not under pytest's own folder, which other users cannot enter."""
    with tempfile.TemporaryDirectory() as folder:
        run("dpkg-deb", "--raw-extract", package, f"{folder}/root")
        os.chmod(folder, 0o755)
        yield pathlib.Path(folder, "root")


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("prefix")
    run("cmake", "--install", build_folder(), "--prefix", folder)
    return folder


def test_the_packaged_service_caches_and_reloads_as_an_unprivileged_user(
        unpacked, nearside, monkeypatch):
    unit = unpacked / "usr" / UNIT
    [start], [check, signal] = unit_commands(unit, "ExecStart"), unit_commands(unit, "ExecReload")
    assert start == ["/usr/bin/nearside", "serve", "--config", "/etc/nearside/nearside.yaml"]
    start, check = ([f"{unpacked}{word}" if word.startswith("/") else word for word in command]
                    for command in (start, check))
    monkeypatch.setenv("NEARSIDE", start[0])
    monkeypatch.chdir("/")
    proxy = nearside.start(*start[1:], preexec_fn=drop_privileges)
    status = pathlib.Path(f"/proc/{proxy.process.pid}/status").read_text()
    assert not re.search(r"^Uid:\s+0\s", status, re.M)

    first, second = (proxy.query("nearest", "places", x=x, y=6000) for x in (6000, 6001))
    assert (first.hit, second.hit) == (False, True) and len(second.ids) == 1
    assert proxy.admin("GET", "/map/leaflet.js").status == 200

    run(*check, preexec_fn=drop_privileges)
    run(*(word.replace("$$", "$") for word in signal), env={"MAINPID": str(proxy.process.pid)})
    proxy.wait_for_log("reloaded")
    assert proxy.query("nearest", "places", x=6000, y=6000).hit


def test_the_package_declares_its_libraries_and_keeps_the_configuration(package, unpacked):
    depends = run("dpkg-deb", "--field", package, "Depends").stdout
    assert all(name in depends for name in ("libgeos", "libmicrohttpd", "ca-certificates"))
    assert (unpacked / "DEBIAN/conffiles").read_text() == "/etc/nearside/nearside.yaml\n"
    notice = unpacked / "usr/share/doc/nearside/leaflet-licence.txt"
    assert "Vladimir Agafonkin" in notice.read_text()
    listing = run("dpkg-deb", "--contents", package).stdout.splitlines()
    assert {line.split()[1] for line in listing} == {"root/root"}
    assert {line.split()[0] for line in listing} <= {"drwxr-xr-x", "-rwxr-xr-x", "-rw-r--r--"}


def test_systemd_accepts_the_unit_and_finds_it_confined(prefix):
    verified = run("systemd-analyze", "verify", prefix / UNIT,
                   env={**os.environ, "MANPATH": str(prefix / "share/man")})
    assert "nearside" not in verified.stdout + verified.stderr
    run("systemd-analyze", "security", "--offline=true", "--threshold=20", prefix / UNIT)


def test_the_man_page_has_every_command_and_option(prefix, nearside):
    page = run("man", "--warnings", "-E", "ascii", "-l", prefix / "share/man/man1/nearside.1.gz",
               env={"PATH": os.environ["PATH"], "MANWIDTH": "200"})
    assert page.stderr == ""
    commands = re.findall(r"^  (\w+)  ", nearside.run("--help").stdout, re.M)
    assert "serve" in commands
    sections = dict(re.findall(r"^   nearside (\w+)(.*?)(?=^ {0,3}\S)", page.stdout, re.M | re.S))
    for command in commands:
        options = re.findall(r"^  (--[\w-]+)", nearside.run(command, "--help").stdout, re.M)
        listed = re.findall(r"^ {7}(--[\w-]+)", sections[command], re.M)
        assert set(options) - set(listed) == {"--help"}


def test_installing_again_keeps_an_edited_configuration(prefix):
    path = prefix / "etc/nearside/nearside.yaml"
    assert unit_commands(prefix / UNIT, "ExecStart")[0][-1] == str(path)
    path.write_text("cache_size: 1G\n")
    run("cmake", "--install", build_folder(), "--prefix", prefix)
    assert path.read_text() == "cache_size: 1G\n"


def test_the_example_configuration_is_valid_with_its_suggestions_taken(nearside):
    text = re.sub(r"^#(\w|  )", r"\1", (ROOT / "deploy/nearside.yaml").read_text(), flags=re.M)
    assert "\ncollections:\n  pois:" in text and "\nroutes:" in text
    text = text.replace("/var/log/nearside", str(nearside.directory))
    result = nearside.run("check", "--config", nearside.config_file(text), env={"POIS_TOKEN": "x"})
    assert result.returncode == 0, result.stderr
