"""No request that starts after an acknowledged update sees older data."""

import concurrent.futures
import copy
import random
import threading
import time

import pytest

from harness import Reply, oracle, point, random_points, wait_until

ITEMS = "/collections/pois/items"
BOX = (0, 0, 300, 300)
UPDATES = 60
READERS = 4
FILTERS = [({}, None), ({"filter": "price<25"}, lambda properties: properties["price"] < 25),
           ({"filter": "category='cafes'"}, lambda properties: properties["category"] == "cafes")]


def draw_update(generator, places):
    """Changes `places`, and returns the update in the form of /admin/updates."""
    old = places[generator.choice(sorted(places))]
    x, y = oracle.position(old)
    kind = generator.choice(["insert", "move", "reprice", "delete", "range", "range"])
    if kind == "delete":
        return {"op": "delete", "id": places.pop(old["id"])["id"], "old": old["geometry"]}
    if kind == "range":
        parameters, where = generator.choice(FILTERS)
        change = generator.choice([{"price": generator.randrange(50)},
                                   {"category": generator.choice(["cafes", "fuel"])}])
        edges = [x - 50, y - 50, x + 50, y + 50]
        for feature in oracle.box(places.values(), edges, where):
            feature["properties"].update(change)
        return {"op": "range", "bbox": edges, "set": change, **parameters}
    if kind != "reprice":
        x, y = generator.uniform(0, 300), generator.uniform(0, 300)
    number = 1000 + generator.randrange(10 ** 9) if kind == "insert" else old["id"]
    places[number] = point(number, x, y, category="cafes", price=generator.randrange(50))
    return {"op": "put", "feature": places[number],
            "old": None if kind == "insert" else old["geometry"]}


def write(origin, update):
    if update["op"] == "put":
        reply = origin.request("PUT", f"{ITEMS}/{update['feature']['id']}", update["feature"])
    elif update["op"] == "delete":
        reply = origin.request("DELETE", f"{ITEMS}/{update['id']}")
    else:
        only = {"filter": update["filter"]} if "filter" in update else {}
        reply = origin.request("PATCH", ITEMS, update["set"],
                               bbox=",".join(map(str, update["bbox"])), **only)
    assert reply.status < 300, reply


def is_explained(features, states, kind, parameters, where):
    """
    Whether no feature is older than the first state. A request that overlaps updates may see each
    of them or not, so each feature may come from any of the states.
    """
    answers = [oracle.answer(state, "planar", kind, where=where, **parameters) for state in states]
    if features in answers:
        return True
    if len(states) == 1 or not all(any(feature in state for state in states)
                                   for feature in features):
        return False
    steady = [feature for feature in answers[0] if all(feature in each for each in answers)]
    return kind == "nearest" or all(feature in features for feature in steady)


class Run:
    def __init__(self, seed):
        self.seed = seed
        self.generator = random.Random(seed)
        self.places = {feature["id"]: feature for feature in random_points(self.generator, 60, BOX)}
        self.states = [copy.deepcopy(list(self.places.values()))]  # one more as an update begins
        self.acknowledged = 0
        self.answers = []
        self.finished = threading.Event()

    def read(self, proxy, number):
        generator = random.Random(self.seed * 100 + number)
        spots = random.Random(self.seed)
        queries = [(*oracle.random_query(spots, BOX), spots.choice(FILTERS)) for _ in range(12)]
        with proxy.connect() as connection:
            while not self.finished.is_set():
                kind, at, (only, where) = generator.choice(queries)
                at = {**at, "x": at["x"] + generator.randrange(3)}
                first = self.acknowledged
                answer = connection.get(f"/collections/pois/{kind}", **at, **only)
                states = self.states[first:]
                assert is_explained(answer.features, states, kind, at, where), (first, kind, at)
                self.answers.append((answer.hit, len(states) == 1))

    def play(self, proxy, apply):
        with concurrent.futures.ThreadPoolExecutor(READERS) as pool:
            readers = [pool.submit(self.read, proxy, number) for number in range(READERS)]
            try:
                for _ in range(UPDATES):
                    update = draw_update(self.generator, self.places)
                    self.states.append(copy.deepcopy(list(self.places.values())))
                    apply(update)
                    wanted = len(self.answers) + self.generator.choice([0, 0, 5, 25])
                    wait_until(lambda: len(self.answers) >= wanted or any(
                        reader.done() for reader in readers), "answers")
            finally:
                self.finished.set()
            for reader in readers:
                reader.result()


def delaying_relay(mock_backend, origin, seed):
    """Holds each reply back after the origin has made it, so that updates overtake fetches."""
    generator = random.Random(seed)

    def relay(request):
        reply = origin.get(request.target)
        time.sleep(generator.choice([0, 0, 0.005, 0.04]))
        kept = {name: value for name, value in reply.headers.items() if name.startswith("Nearside")}
        return Reply(reply.body, reply.status, kept)
    return mock_backend(relay)


STRATEGIES = ["coverage", "history", "upstream", "off"]


def check_not_idle(run, strategy):
    assert sum(alone for _, alone in run.answers) > UPDATES
    assert (sum(hit for hit, _ in run.answers) > 20) == (strategy != "off")


def serve(nearside, **collection):
    return nearside.serve("--workers", "3",
                          config={"collections": {"pois": {"crs": "planar", **collection}}})


def post(proxy, update):
    reply = proxy.admin("POST", "/admin/updates", {"collection": "pois", **update})
    assert reply.status == 200, reply


def start_origin(nearside, run, *arguments):
    return nearside.origin(run.states[0], "--crs", "planar", "--writable", "--regions", "0.7",
                           *arguments)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_with_updates_from_a_webhook(nearside, mock_backend, strategy):
    run = Run(seed=10 + STRATEGIES.index(strategy))
    origin = start_origin(nearside, run)
    relay = delaying_relay(mock_backend, origin, run.seed)
    proxy = serve(nearside, backend="native", url=relay.collection_url, follow=False,
                  strategy=strategy)

    def apply(update):
        write(origin, update)
        post(proxy, update)
        run.acknowledged += 1
    run.play(proxy, apply)
    check_not_idle(run, strategy)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_with_updates_from_the_origins_feed(nearside, strategy):
    """Most edits do not wait for their report, so replies are often newer than the reports."""
    run = Run(seed=20 + STRATEGIES.index(strategy))
    origin = start_origin(nearside, run, "--delay", "10")
    proxy = serve(nearside, backend="native", url=origin.collection_url, strategy=strategy)

    def has_heard_all():
        run.acknowledged = proxy.stats()["updates"]
        return run.acknowledged == len(run.states) - 1

    def apply(update):
        write(origin, update)
        if not has_heard_all() and len(run.states) % 3 == 0:
            wait_until(has_heard_all, "the reports")
    run.play(proxy, apply)
    check_not_idle(run, strategy)


@pytest.mark.concurrent
@pytest.mark.parametrize("strategy", ["coverage", "history"])
def test_with_updates_to_an_embedded_origin(nearside, strategy):
    run = Run(seed=30 + STRATEGIES.index(strategy))
    proxy = serve(nearside, backend="file", url=str(nearside.data_file(run.states[0])),
                  strategy=strategy)

    def apply(update):
        post(proxy, update)
        run.acknowledged += 1
    run.play(proxy, apply)
    check_not_idle(run, strategy)
