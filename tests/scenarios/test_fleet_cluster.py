"""Three proxies on a three-node NATS cluster, under a stream of edits and of faults."""

import base64
import concurrent.futures
import contextlib
import json
import random
import signal
import threading
import time

import pytest

from harness import oracle, point, random_points, wait_until
from harness.fleet import MAX_SILENCE_S, fleet_config, is_ready, wait_applied
from harness.nats import STREAM, Brokers, find_leader

PATIENCE_S = 180


class World:
    """Edits the backend one feature at a time, and repeats each update until it is acknowledged."""

    def __init__(self, backend, proxies):
        self.backend = backend
        self.proxies = proxies
        self.reachable = list(proxies)
        self.turn = threading.RLock()  # held through an edit
        self.random = random.Random(8)
        self.queries = [oracle.random_query(self.random, size=200) for _ in range(15)]
        self.queries.append(("window", {"x": 500, "y": 500, "w": 1000, "h": 1000}))
        self.acknowledged = {}  # updates, by sequence number
        self.refusals = 0

    def check(self, proxy, query):
        kind, parameters = query
        response = proxy.query(kind, **parameters)
        assert response.features == oracle.answer(self.backend.features, "planar", kind,
                                                  **parameters)
        return response

    def change_backend(self):
        features = {feature["id"]: feature for feature in self.backend.features}
        victim = self.random.choice(list(features.values()))
        x, y = oracle.position(victim)
        stamp = len(self.acknowledged) + 1000
        place = self.random.randrange(1000), self.random.randrange(1000)
        op = self.random.choice(["move"] * 4 + ["insert", "delete", "range", "invalidate"])
        if op == "delete":
            del features[victim["id"]]
            update = {"op": op, "id": victim["id"], "old": [x, y, x, y]}
        elif op in ("range", "invalidate"):
            bbox = [x - 40, y - 40, x + 40, y + 40]
            for found in oracle.box(features.values(), bbox):
                features[found["id"]] = {**found,
                                         "properties": {**found["properties"], "price": stamp}}
            update = {"op": op, "bbox": bbox}
            if op == "range":
                update["set"] = {"price": stamp}
        else:
            new = point(stamp if op == "insert" else victim["id"], *place, price=stamp)
            features[new["id"]] = new
            update = {"op": "put", "feature": new, "old": None if op == "insert" else [x, y, x, y]}
        self.backend.features = list(features.values())
        return {"collection": "pois", **update}

    def edit(self):
        update = self.change_backend()

        def attempt():
            proxy = self.random.choice(self.reachable)
            response = proxy.admin("POST", "/admin/updates", update)
            if response.status != 200:
                assert "not acknowledged" in response.problem(503)
                self.refusals += 1
                return None
            return proxy, response.json()["fleet_sequence"]
        proxy, sequence = wait_until(attempt, "an acknowledgement", PATIENCE_S)
        assert sequence > max(self.acknowledged, default=0)
        self.acknowledged[sequence] = update
        self.check(proxy, self.queries[-1])

    def keep_editing(self, stop):
        while not stop.wait(0.005):
            with self.turn:
                self.edit()

    def keep_querying(self, stop):
        """Fetches that race with the updates."""
        generator = random.Random(9)
        while not stop.wait(0.02):
            kind, parameters = oracle.random_query(generator)
            assert generator.choice(self.reachable).query(kind, **parameters).status == 200

    @contextlib.contextmanager
    def busy(self):
        stop = threading.Event()
        with concurrent.futures.ThreadPoolExecutor() as pool:
            self.tasks = [pool.submit(task, stop)
                          for task in (self.keep_editing, self.keep_querying)]
            try:
                yield
            finally:
                stop.set()
            for task in self.tasks:
                task.result()

    def wait_for(self, condition, what):
        def poll():
            for task in self.tasks:
                assert not task.done(), task.result()
            return condition()
        wait_until(poll, what, PATIENCE_S)

    def wait_for_edits(self, count=20):
        goal = len(self.acknowledged) + count
        self.wait_for(lambda: len(self.acknowledged) >= goal, "more edits")

    def check_convergence(self):
        """Every answer is right, and so are the hits in particular."""
        with self.turn:
            for proxy in self.proxies:
                wait_applied(proxy, max(self.acknowledged))
                for query in self.queries:
                    wait_until(lambda: self.check(proxy, query).hit, "a hit")


@pytest.fixture
def nodes(tmp_path):
    with Brokers(tmp_path) as brokers:
        yield brokers.cluster()


def kill_the_leader(world, nodes):
    leader = find_leader(nodes)
    leader.stop()
    world.wait_for_edits()
    assert find_leader(nodes) is not leader
    world.check_convergence()
    leader.start()
    find_leader(nodes)


def pause_a_proxy(world):
    paused = world.proxies[0]
    resets = paused.stats()["fleet_resets"]
    with world.turn:
        world.reachable = world.proxies[1:]
    with paused.connect() as connection:
        assert connection.get("/collections").status == 200
        paused.process.send_signal(signal.SIGSTOP)
        try:
            world.wait_for_edits()
            with world.turn:
                time.sleep(MAX_SILENCE_S)
                # This waits in the socket, so it is the first thing that the proxy sees.
                connection.raw.request("GET", "/collections/pois/window?x=500&y=500&w=1000&h=1000")
                paused.process.send_signal(signal.SIGCONT)
                assert (json.load(connection.raw.getresponse())["features"] ==
                        sorted(world.backend.features, key=oracle.id_order))
        finally:
            paused.process.send_signal(signal.SIGCONT)
    world.reachable = world.proxies
    world.wait_for_edits()
    world.check_convergence()
    assert paused.stats()["fleet_resets"] == resets, "it should have caught up"


def stop_the_cluster(world, nodes):
    refusals = world.refusals
    for node in nodes:
        node.stop(signal.SIGINT)
    world.wait_for(lambda: world.refusals > refusals, "a refusal")
    for proxy in world.proxies:
        wait_until(lambda: not is_ready(proxy), "distrust")
        assert proxy.stats()["fleet_cut_off"] == 1
        assert "fwd=bypass" in world.check(proxy, world.queries[-1]).cache_status
    for node in nodes:
        node.start()
    world.wait_for_edits()
    world.check_convergence()


def read_stored(node, sequence):
    message = node.call(f"STREAM.MSG.GET.{STREAM}", {"seq": sequence})["message"]
    return json.loads(base64.b64decode(message["data"]))


def test_no_acknowledged_update_is_lost_and_every_proxy_converges(nodes, mock_backend, nearside):
    backend = mock_backend(features=random_points(random.Random(7), 150))
    proxies = [nearside.serve(config=fleet_config(backend, nodes, timeout=3), ready=False)
               for _ in range(3)]
    assert nodes[0].call(f"STREAM.INFO.{STREAM}")["config"]["num_replicas"] == 3
    world = World(backend, proxies)
    with world.busy():
        world.wait_for_edits()
        world.check_convergence()
        kill_the_leader(world, nodes)
        pause_a_proxy(world)
        stop_the_cluster(world, nodes)
    world.check_convergence()
    leader = find_leader(nodes)
    for sequence, update in world.acknowledged.items():
        assert read_stored(leader, sequence) == [update]


def test_a_leader_that_has_lost_its_followers_is_not_believed(nodes, mock_backend, nearside):
    """It goes on answering for ten seconds or more, while they could elect another."""
    nodes[0].create_stream(num_replicas=3)
    leader = find_leader(nodes)
    proxy = nearside.serve(config=fleet_config(mock_backend(), [leader]))
    for node in nodes:
        if node is not leader:
            node.stop()
    time.sleep(MAX_SILENCE_S + 0.5)
    assert "fwd=bypass" in proxy.query("radius", x=0, y=0, r=1).cache_status
