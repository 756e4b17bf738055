"""Proxies in a fleet, and HAProxy in front of them."""

import contextlib
import os
import re
import socket
import subprocess

from .client import wait_until
from .nats import system_tool
from .process import ROOT, free_port

MAX_SILENCE_S = 3


def fleet_config(backend, nodes, **fleet):
    """The TTL outlasts any test, so only the fleet can keep the planar `pois` fresh."""
    pois = {"backend": "native", "url": backend.collection_url, "crs": "planar", "ttl": 86400,
            "follow": False}
    return {"collections": {"pois": pois},
            "fleet": {"nats": [node.url for node in nodes], "heartbeat": 0.25,
                      "max_silence": MAX_SILENCE_S, **fleet}}


def is_ready(proxy):
    return proxy.admin("GET", "/readyz").status == 200


def wait_applied(proxy, sequence):
    wait_until(lambda: proxy.stats()["fleet_sequence"] >= sequence, f"message {sequence}")


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextlib.contextmanager
def haproxy(directory, ports, cell=None, edit=lambda config: config):
    """Runs deploy/haproxy.cfg on three pairs of a public and an admin port. Yields its URL."""
    port = free_port()
    addresses = {name: f"127.0.0.1:{public} port {admin}"
                 for name, (public, admin) in zip("abc", ports, strict=True)}
    config, servers = re.subn(r"server (\w) \S+ port \d+",
                              lambda match: f"server {match[1]} {addresses[match[1]]}",
                              (ROOT / "deploy/haproxy.cfg").read_text())
    config, binds = re.subn(r"bind \S+", f"bind 127.0.0.1:{port}", config)
    assert (servers, binds) == (6, 1)
    path = directory / f"haproxy{port}.cfg"
    path.write_text(edit(config))
    environment = {**os.environ, **({"NEARSIDE_CELL": str(cell)} if cell else {})}
    process = subprocess.Popen([system_tool("haproxy"), "-db", "-n", "256", "-f", path],
                               env=environment, stdin=subprocess.DEVNULL)
    try:
        wait_until(lambda: process.poll() is not None or is_listening(port), "HAProxy")
        assert process.poll() is None
        yield f"http://127.0.0.1:{port}"
    finally:
        process.kill()
        process.wait()
