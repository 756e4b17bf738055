"""Many connections, edits, reloads and a backend that dies, with every answer checked."""

import asyncio
import collections
import json
import os
import pathlib
import random
import re
import resource
import time
import urllib.parse

from . import oracle
from .client import wait_until

SIDE = 10000
CELL = 250  # No query sees farther than this.
MOVERS = 10
BUSY = (4000, 4000, 5000, 5000)  # Where the movers, and half the queries, are.


def resident_bytes(pid, field="VmRSS"):
    status = pathlib.Path(f"/proc/{pid}/status").read_text()
    return int(re.search(rf"{field}:\s+(\d+)", status)[1]) * 1024


class Soak:
    def __init__(self, launcher, connections, queries_per_second):
        _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
        self.launcher = launcher
        self.connections = connections
        self.pause_s = connections / queries_per_second
        self.random = random.Random(1)
        self.fixed = oracle.random_points(self.random, 10000, (0, 0, SIDE, SIDE))
        self.cells = collections.defaultdict(list)
        for feature in self.fixed:
            x, y = oracle.position(feature)
            self.cells[x // CELL, y // CELL].append(feature)
        # The movers after each edit that has begun; the proxy has acknowledged one of the last.
        self.states = [[self.mover(number) for number in range(MOVERS)]]
        self.acknowledged = 0
        self.outages = 0  # It is odd during one.
        self.counts = collections.Counter()
        self.samples = []
        self.origin = self.start_origin()
        self.proxy = launcher.serve(config=self.config())

    def mover(self, number):
        return oracle.point(f"mover-{number}", self.random.uniform(BUSY[0], BUSY[2]),
                            self.random.uniform(BUSY[1], BUSY[3]), category="cafes",
                            price=self.random.randrange(50))

    def start_origin(self, *arguments):
        return self.launcher.origin(self.fixed + self.states[-1], "--crs", "planar", "--writable",
                                    *arguments)

    def config(self):
        """It alternates between two sizes, both far too small, and now and then a TTL changes."""
        reloads = self.counts["reloads"]
        return {"cache_size": "1M" if reloads % 2 else "900K", "collections": {"pois": {
            "backend": "native", "url": self.origin.collection_url, "crs": "planar",
            "follow": False, "ttl": 300 + reloads // 3 % 2}}}

    def is_right(self, features, first_state, kind, parameters):
        column, row = parameters["x"] // CELL, parameters["y"] // CELL
        near = [feature for dx in (-1, 0, 1) for dy in (-1, 0, 1)
                for feature in self.cells.get((column + dx, row + dy), [])]
        return any(features == oracle.answer(near + movers, "planar", kind, **parameters)
                   for movers in self.states[first_state:])

    async def ask(self, reader, writer):
        box = self.random.choice([BUSY, (0, 0, SIDE, SIDE)])
        kind, parameters = oracle.random_query(self.random, box, 200)
        parameters.update({"r": CELL} if kind == "nearest" else {})
        first_state, outages = self.acknowledged, self.outages
        writer.write(f"GET /collections/pois/{kind}?{urllib.parse.urlencode(parameters)} "
                     "HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        head = (await reader.readuntil(b"\r\n\r\n")).decode()
        body = await reader.readexactly(int(re.search(r"(?i)content-length: (\d+)", head)[1]))
        status = int(head.split()[1])
        if status == 200:
            right = self.is_right(json.loads(body)["features"], first_state, kind, parameters)
            self.counts["right" if right else "wrong"] += 1
            self.counts["hits"] += "; hit" in head
        else:
            excused = status in (502, 503, 504) and (outages % 2 or outages != self.outages)
            self.counts["refused in an outage" if excused else "errors"] += 1

    async def client(self):
        await asyncio.sleep(self.random.uniform(0, self.pause_s))
        reader, writer = await asyncio.open_connection("127.0.0.1", self.proxy.port)
        while self.running:
            await self.ask(reader, writer)
            await asyncio.sleep(self.random.uniform(0, 2 * self.pause_s))
        writer.close()

    def edit(self):
        number = self.random.randrange(MOVERS)
        old, new = self.states[-1][number], self.mover(number)
        self.states.append([new if mover is old else mover for mover in self.states[-1]])
        stored = self.origin.request("PUT", f"/collections/pois/items/{new['id']}", new)
        assert stored.status < 300, stored
        told = self.proxy.admin("POST", "/admin/updates", {
            "collection": "pois", "op": "put", "feature": new, "old": old["geometry"]})
        assert told.status < 300, told
        self.acknowledged = len(self.states) - 1
        self.counts["edits"] += 1

    def reload(self):
        self.counts["reloads"] += 1
        assert self.proxy.reload(self.config()).startswith("reloaded")

    def restart_origin(self):
        """The outage lasts until a client has met it: the proxy's retries hide a brief one."""
        self.outages += 1
        refused = self.counts["refused in an outage"]
        self.origin.kill()
        wait_until(lambda: self.counts["refused in an outage"] > refused, "a refusal")
        self.origin = self.start_origin("--listen", f"127.0.0.1:{self.origin.port}")
        self.counts["restarts"] += 1
        self.outages += 1

    def disturb(self, seconds, edits_per_cycle):
        """Whole cycles of edits, a reload and a restart, until the time is up."""
        end = time.monotonic() + seconds
        pid = self.proxy.process.pid
        while time.monotonic() < end or self.counts["restarts"] < 2:
            for number in range(edits_per_cycle):
                self.edit()
                if number == edits_per_cycle // 2:
                    self.reload()
                time.sleep(0.1)  # This sets the rate of edits; nothing waits on it.
            self.samples.append((resident_bytes(pid), len(os.listdir(f"/proc/{pid}/fd"))))
            self.restart_origin()

    async def run(self, seconds, edits_per_cycle):
        self.running = True
        clients = asyncio.gather(*(self.client() for _ in range(self.connections)))
        try:
            await asyncio.to_thread(self.disturb, seconds, edits_per_cycle)
        finally:
            self.running = False
            await asyncio.wait_for(clients, 120)
        return self.counts
