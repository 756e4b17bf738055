"""Real nats-servers on loopback, and just enough of a client to publish and to look inside."""

import json
import os
import shutil
import signal
import socket
import subprocess

from .client import DEADLINE_S, wait_until
from .process import free_port

STREAM = "NEARSIDE"
SUBJECT = "nearside.updates"


def system_tool(name):
    path = shutil.which(name, path=os.environ["PATH"] + ":/usr/sbin")
    assert path, f"{name} is not installed"
    return path


class Node:
    """One server with JetStream. It keeps its port and its data when it is started again."""

    def __init__(self, directory, name, config=""):
        self.name = name
        self.port = free_port()
        self.url = f"nats://127.0.0.1:{self.port}"
        self.store = directory / name
        self.config = config
        self.process = None
        self._file = directory / f"{name}.conf"
        self._log = directory / f"{name}.log"

    def start(self):
        self._file.write_text(
            f"server_name: {self.name}\nlisten: 127.0.0.1:{self.port}\n"
            f'jetstream {{ store_dir: "{self.store}" }}\n{self.config}\n')
        with self._log.open("wb") as log:
            self.process = subprocess.Popen([system_tool("nats-server"), "-c", self._file],
                                            stdin=subprocess.DEVNULL, stdout=log, stderr=log)

        def is_ready():
            assert self.process.poll() is None, self._log.read_text()
            return "Server is ready" in self._log.read_text()
        wait_until(is_ready, f"{self.name} to start")
        return self

    @property
    def running(self):
        return self.process is not None and self.process.poll() is None

    def stop(self, how=signal.SIGKILL):
        if self.running:
            self.process.send_signal(how)
            self.process.wait(DEADLINE_S)

    def request(self, subject, body=b"", headers=None, timeout_s=2):
        """The reply's JSON; None if there is none in time. A body that is not bytes is JSON."""
        body = body if isinstance(body, bytes) else json.dumps(body).encode()
        lines = "".join(f"{name}: {value}\r\n" for name, value in (headers or {}).items())
        head = f"NATS/1.0\r\n{lines}\r\n".encode() if headers else b""
        inbox = f"_INBOX.test.{os.urandom(8).hex()}"
        verb = f"HPUB {subject} {inbox} {len(head)}" if headers else f"PUB {subject} {inbox}"
        with socket.create_connection(("127.0.0.1", self.port), DEADLINE_S) as connection:
            connection.sendall(
                f'CONNECT {{"verbose":false,"headers":true}}\r\nSUB {inbox} 1\r\n'
                f"{verb} {len(head + body)}\r\n".encode() + head + body + b"\r\n")
            connection.settimeout(timeout_s)
            try:
                with connection.makefile("rb") as replies:
                    for line in replies:
                        if line.startswith(b"MSG "):
                            return json.loads(replies.read(int(line.split()[-1])))
            except TimeoutError:
                pass
        return None

    def call(self, method, body=b""):
        """Calls JetStream's API until it succeeds."""
        def attempt():
            reply = self.request(f"$JS.API.{method}", body)
            return reply if reply and "error" not in reply else None
        return wait_until(attempt, method)

    def create_stream(self, **config):
        return self.call(f"STREAM.CREATE.{STREAM}",
                         {"name": STREAM, "subjects": [SUBJECT], **config})

    def publish(self, body, subject=SUBJECT, headers=None):
        """As a backend would. Returns the sequence number."""
        return self.request(subject, body, headers, DEADLINE_S)["seq"]


class Brokers:
    """Makes Nodes, and ends them all on leaving."""

    def __init__(self, directory):
        self.directory = directory
        self.nodes = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for node in self.nodes:
            node.stop()

    def node(self, config=""):
        """Not started yet."""
        self.nodes.append(Node(self.directory, f"nats{len(self.nodes)}", config))
        return self.nodes[-1]

    def cluster(self):
        """Three nodes, started."""
        ports = [free_port() for _ in range(3)]
        routes = ", ".join(f"nats://127.0.0.1:{port}" for port in ports)
        return [self.node(f"cluster {{ name: test, listen: 127.0.0.1:{port}, routes: [{routes}] }}")
                .start() for port in ports]


def find_leader(nodes):
    """The node that leads the stream, once all that are running have caught up with it."""
    running = {node.name: node for node in nodes if node.running}

    def attempt():
        cluster = next(iter(running.values())).call(f"STREAM.INFO.{STREAM}")["cluster"]
        current = {replica["name"] for replica in cluster.get("replicas", []) if replica["current"]}
        leader = cluster.get("leader")
        return running.get(leader) if current | {leader} >= set(running) else None
    return wait_until(attempt, "the stream's leader")
