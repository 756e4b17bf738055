"""Runs the binary: servers on free loopback ports, and commands that end by themselves."""

import itertools
import json
import os
import pathlib
import re
import signal
import socket
import subprocess

from .client import DEADLINE_S, Connection, request, wait_until
from .oracle import collection

ROOT = pathlib.Path(__file__).resolve().parents[3]
SANITIZER_REPORT = re.compile(r"(ERROR|WARNING|SUMMARY): \w+Sanitizer|runtime error:")


def binary():
    return os.path.abspath(os.environ["NEARSIDE"])


def free_port():
    """For what cannot listen on port 0, and for a port on which nothing answers."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Server:
    """A running `serve` or `origin`. Its methods may be called from several threads."""

    def __init__(self, arguments, stem, env=None, tls=None, token=None, preexec_fn=None):
        self.tls = tls
        self.token = token
        self.config_path = None
        self._stdout = stem.with_suffix(".out")
        self._stderr = stem.with_suffix(".log")
        self._killed = False
        with self._stdout.open("wb") as out, self._stderr.open("wb") as log:
            self.process = subprocess.Popen(
                [binary(), *map(str, arguments)], stdin=subprocess.DEVNULL, stdout=out, stderr=log,
                env={**os.environ, **(env or {})}, preexec_fn=preexec_fn)

    def wait_started(self, ready=True):
        self.url = self.wait_for_log(r"listening on (\S+)\n")[1]
        self.port = int(self.url.rsplit(":", 1)[1])
        admin = re.search(r"admin on (\S+)\n", self.log)
        self.admin_url = admin and admin[1]
        if admin and ready:
            wait_until(lambda: self.admin("GET", "/readyz").status == 200, "/readyz")

    @property
    def log(self):
        return self._stderr.read_text(errors="replace")

    @property
    def stdout(self):
        return self._stdout.read_text()

    def wait_for_log(self, pattern, after=0):
        def search():
            running = self.process.poll() is None
            match = re.search(pattern, self.log[after:])
            assert match or running, f"exit status {self.process.returncode}:\n{self.log}"
            return match
        return wait_until(search, f"{pattern!r} in the log")

    def connect(self):
        return Connection(self.url, self.tls)

    def request(self, method, path, body=None, headers=None, **parameters):
        return request(method, self.url + path, body, headers, self.tls, **parameters)

    def get(self, path, headers=None, **parameters):
        return self.request("GET", path, None, headers, **parameters)

    def query(self, kind, name="pois", headers=None, **parameters):
        """server.query("radius", x=1, y=2, r=50)"""
        return self.get(f"/collections/{name}/{kind}", headers, **parameters)

    def admin(self, method, path, body=None, headers=None, **parameters):
        token = {"Authorization": f"Bearer {self.token}"} if self.token else {}
        return request(method, self.admin_url + path, body, {**token, **(headers or {})},
                       self.tls, **parameters)

    def stats(self):
        response = self.admin("GET", "/admin/stats")
        assert response.status == 200, response
        return response.json()

    def reload(self, config=None):
        """Rewrites the configuration if one is given, sends SIGHUP and returns the log's line."""
        if config is not None:
            write_config(self.config_path, config)
        seen = len(self.log)
        self.process.send_signal(signal.SIGHUP)
        return self.wait_for_log(r"(reloaded|reload failed).*\n", seen)[0]

    def kill(self):
        """A crash: no clean exit is expected afterwards."""
        self._killed = True
        self.process.kill()
        self.process.wait()

    def stop(self):
        """Sends SIGTERM, and checks for a clean exit."""
        self.process.send_signal(signal.SIGCONT)
        self.process.terminate()
        self.wait_stopped()

    def wait_stopped(self):
        try:
            self.process.wait(DEADLINE_S)
        except subprocess.TimeoutExpired:
            self.kill()
            raise AssertionError(f"the server did not stop:\n{self.log}") from None
        assert not SANITIZER_REPORT.search(self.log), self.log
        assert self._killed or self.process.returncode == 0, self.log


def write_config(path, config):
    """From YAML text, or from a dict: JSON is YAML too."""
    path.write_text(config if isinstance(config, str) else json.dumps(config, indent=1))


class Launcher:
    def __init__(self, directory):
        self.directory = directory
        self.servers = []
        self._numbers = itertools.count(1)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        failures = []
        for server in reversed(self.servers):
            try:
                server.stop()
            except AssertionError as failure:
                failures.append(failure)
        if failures:
            raise failures[0]

    def data_file(self, features, name="pois"):
        """Writes NAME.geojson in a new folder, and returns its path."""
        path = self.directory / f"data{next(self._numbers)}" / f"{name}.geojson"
        path.parent.mkdir()
        path.write_text(json.dumps(collection(features)))
        return path

    def config_file(self, config):
        path = self.directory / f"nearside{next(self._numbers)}.yaml"
        write_config(path, config)
        return path

    def run(self, *arguments, env=None, timeout=DEADLINE_S * 3, **options):
        """Runs a command to its end, and returns the CompletedProcess with text output."""
        result = subprocess.run(
            [binary(), *map(str, arguments)], capture_output=True, text=True, errors="replace",
            env={**os.environ, **(env or {})}, timeout=timeout, **options)
        assert not SANITIZER_REPORT.search(result.stderr), result.stderr
        return result

    def start(self, command, *arguments, ready=True, **options):
        """Options: env, tls (an SSLContext), token (the admin's) and preexec_fn."""
        defaults = {"--listen": "127.0.0.1:0", "--admin": "127.0.0.1:0", "--workers": "2"}
        for flag, value in defaults.items():
            if flag not in arguments:
                arguments += (flag, value)
        stem = self.directory / f"{command}{next(self._numbers)}"
        server = Server([command, *arguments], stem, **options)
        self.servers.append(server)
        server.wait_started(ready)
        return server

    def serve(self, *arguments, config=None, **options):
        """`nearside serve` with flags, a configuration (a dict or YAML text), or both."""
        path = None if config is None else self.config_file(config)
        server = self.start("serve", *(["--config", path] if path else []), *arguments, **options)
        server.config_path = path
        return server

    def origin(self, features, *arguments, name="pois", **options):
        """`nearside origin` over the features. Its `upstream` is a value for --upstream."""
        server = self.start("origin", "--data", self.data_file(features, name), *arguments,
                            **options)
        server.collection_url = f"{server.url}/collections/{name}"
        server.upstream = f"native:{server.collection_url}"
        return server
