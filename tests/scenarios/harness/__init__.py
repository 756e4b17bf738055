"""What scenario tests share: the binary, an HTTP client, a mock backend and an oracle."""

from . import oracle
from .client import Connection, Response, request, wait_until
from .mock import MockBackend, Reply
from .oracle import collection, point, random_points
from .process import ROOT, Launcher, Server, binary, free_port

__all__ = [
    "ROOT", "Connection", "Launcher", "MockBackend", "Reply", "Response", "Server", "binary",
    "collection", "free_port", "oracle", "point", "random_points", "request", "wait_until",
]
