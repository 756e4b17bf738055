"""POST /collections/{c}/remainder, with a proactive client written from the manual alone."""

import itertools
import math
import random
import urllib.parse

import pytest

from harness import oracle, point, random_points

PATH = "/collections/pois/remainder"
ROOT = {"kind": "node", "number": 0, "box": [-math.inf, -math.inf, math.inf, math.inf]}
FEATURES = random_points(random.Random(1), 600)


def gap(a, b):
    return math.hypot(max(0, a[0] - b[2], b[0] - a[2]), max(0, a[1] - b[3], b[1] - a[3]))


def reference(entry):
    return [entry["number"], entry["code"] if entry["kind"] == "part" else 1]


def lies_below(code, other):
    return code != other and bin(code).startswith(bin(other))


class Client:
    """Caches all that it is sent. For planar points."""

    def __init__(self, origin, depth):
        self.origin, self.depth = origin, depth
        self.requests = self.saved = self.restarts = 0
        self.version, self.nodes, self.objects = None, {}, {}

    def frontier(self, entry=ROOT):
        if entry["kind"] == "node" and entry["number"] in self.nodes:
            for below in self.nodes[entry["number"]].values():
                yield from self.frontier(below)
        else:
            yield entry

    def holds(self, entry):
        return entry["kind"] == "point" and entry["number"] in self.objects

    def search(self, kind, x, y, w=0, h=0, r=0, k=0, d=0):
        """Returns the results that are certain, and the queue."""
        area = [x - w / 2, y - h / 2, x + w / 2, y + h / 2]
        entries = sorted(self.frontier(), key=lambda entry: gap(entry["box"], area))
        if kind == "nearest":
            saved = list(itertools.takewhile(self.holds, entries[:k]))
            points = [index for index, entry in enumerate(entries) if entry["kind"] == "point"]
            rest = entries[len(saved):points[k - 1] + 1 if len(points) >= k else None]
            return [entry["number"] for entry in saved], [reference(entry) for entry in rest]
        entries = [entry for entry in entries if gap(entry["box"], area) <= r]
        tasks = [(entry,) for entry in entries]
        if kind == "pairs":
            tasks = [(a, b) for a, b in itertools.combinations_with_replacement(entries, 2)
                     if gap(a["box"], b["box"]) <= d and (a is not b or a["kind"] != "point")]
        saved = [[entry["number"] for entry in task]
                 for task in tasks if all(map(self.holds, task))]
        queue = [sum(map(reference, task), []) for task in tasks if not all(map(self.holds, task))]
        return saved if kind == "pairs" else sum(saved, []), queue

    def store(self, reply):
        self.version = reply["version"]
        for node in reply["nodes"]:
            entries = self.nodes.get(node["number"], {})
            entries.update((entry["code"], entry) for entry in node["entries"])
            self.nodes[node["number"]] = {code: entry for code, entry in entries.items()
                                          if not any(lies_below(other, code) for other in entries)}
        for found in reply["objects"]:
            assert ("feature" in found) != (found["number"] in self.objects)
            self.objects.setdefault(found["number"], found.get("feature"))

    def ask(self, kind, **parameters):
        results, queue = self.search(kind, **parameters)
        self.saved += len(results)
        if queue:
            rest = {**parameters, **({"k": parameters["k"] - len(results)} if "k" in parameters
                                     else {})}
            body = {"query": f"{kind}?{urllib.parse.urlencode(rest)}", "depth": self.depth}
            if self.version:
                body.update(version=self.version, queue=queue, have=list(self.objects))
            self.requests += 1
            response = self.origin.request("POST", PATH, body)
            if response.status == 409:
                assert "drop every cached node" in response.problem(409)
                self.restarts += 1
                self.version, self.nodes, self.objects = None, {}, {}
                return self.ask(kind, **parameters)
            assert response.status == 200, response
            reply = response.json()
            self.store(reply)
            results += reply["pairs"] if kind == "pairs" else [
                found["number"] for found in reply["objects"]]
        if kind == "pairs":
            return sorted(sorted(self.objects[number]["id"] for number in pair) for pair in results)
        features = [self.objects[number] for number in results]
        return features if kind == "nearest" else sorted(features, key=oracle.id_order)


@pytest.fixture(scope="module")
def origin(module_nearside):
    return module_nearside.origin(FEATURES, "--crs", "planar")


@pytest.mark.parametrize("depth", [0, 1, 16])
def test_a_proactive_client_gets_the_answers_of_brute_force(origin, depth):
    generator = random.Random(depth)
    client = Client(origin, depth)
    for _ in range(150):
        kind, parameters = oracle.random_query(generator, (200, 200, 800, 800), size=80)
        if kind == "window" and generator.random() < 0.5:
            expected = oracle.pairs(FEATURES, "planar", d=30, **parameters)
            assert client.ask("pairs", d=30, **parameters) == expected
        else:
            expected = oracle.answer(FEATURES, "planar", kind, **parameters)
            assert client.ask(kind, **parameters) == expected
    assert client.saved > 100 and client.requests < 140 and client.restarts == 0


def test_a_filter_applies(origin):
    reply = origin.request("POST", PATH, {"query": "nearest?x=5&y=5&k=4&filter=price<10"}).json()
    assert [found["feature"] for found in reply["objects"]] == oracle.nearest(
        FEATURES, "planar", 5, 5, 4, where=lambda properties: properties["price"] < 10)


def test_a_client_starts_again_after_an_edit(nearside):
    server = nearside.origin(FEATURES, "--crs", "planar", "--writable")
    client = Client(server, 0)
    client.ask("nearest", x=500, y=500, k=2)
    added = point(9999, 500, 500)
    assert server.request("PUT", "/collections/pois/items/9999", added).status < 300
    assert client.ask("nearest", x=500, y=500, k=5) == oracle.nearest(
        FEATURES + [added], "planar", 500, 500, 5)
    assert client.restarts == 1


def test_a_client_starts_again_with_a_restarted_origin(origin, nearside):
    client = Client(origin, 0)
    client.ask("nearest", x=500, y=500, k=2)
    client.origin = nearside.origin(FEATURES[::2], "--crs", "planar")
    assert client.ask("nearest", x=500, y=500, k=5) == oracle.nearest(
        FEATURES[::2], "planar", 500, 500, 5)
    assert client.restarts == 1


@pytest.mark.parametrize("members, status, cause", [
    ({"query": None}, 400, "query: it must be a string"),
    ({"query": "items?bbox=0,0,1,1"}, 400, "window, radius, nearest or pairs, not 'items'"),
    ({"query": "nearest?x=1&y=1&zoom=3"}, 400, "zoom"),
    ({"query": "nearest?x=1&y=1&limit=3"}, 400, "takes no 'limit'"),
    ({"colour": 1}, 400, 'unknown member "colour"'),
    ({"depth": 17}, 400, "depth: it must be a whole number from 0 (compact) to 16 (full)"),
    ({"version": "latest"}, 400, "version: it must be the string"),
    ({"version": "1-1"}, 409, "the index has changed"),
    ({"queue": []}, 400, "queue: it is empty"),
    ({"queue": [[0, 1], [-1, 1]]}, 400, "queue: item 1 must be [number, code]"),
    ({"queue": [[0, 1, 0, 1]]}, 400, "queue: item 0 must be [number, code]"),
    ({"queue": [[0, 1]], "query": "pairs?x=1&y=1&w=1&h=1&d=1"}, 400, "number, code, number, code"),
    ({"queue": [[2 ** 53 - 1, 1]]}, 400, "there is no node or object 9007199254740991"),
    ({"queue": [[0, 60000]]}, 400, "node 0 has no part with code 60000"),
    ({"queue": [[0, 1]] * 20001}, 422, "queue: it has more items than the limit of 20000"),
    ({"have": ["a"]}, 400, "have: item 0 must be an object's number"),
    ({"query": "nearest?x=1&y=1&" + "x" * 2 ** 20}, 413, "limit of 1048576 bytes"),
])
def test_a_bad_member_is_refused_with_its_cause(origin, members, status, cause):
    body = {"query": "nearest?x=1&y=1"}
    body["version"] = origin.request("POST", PATH, body).json()["version"]
    assert cause in origin.request("POST", PATH, {**body, **members}).problem(status)


@pytest.mark.parametrize("body, cause", [
    ("", "the body"), ("{", "the body"), ("[]", "must be a JSON object"),
    ("{}", "'query' is missing"), ('{"depth":1,"depth":1}', "'depth' is given twice"),
    ('{"query":"nearest?x=1&y=1","queue":[[0,1]]}', "need the 'version'"),
])
def test_a_bad_body_is_refused_with_its_cause(origin, body, cause):
    assert cause in origin.request("POST", PATH, body).problem(400)


def test_only_the_origin_takes_remainders_and_only_by_post(origin, nearside):
    body = {"query": "nearest?x=1&y=1"}
    assert origin.get(PATH).status == 405
    assert "no URL parameters" in origin.request("POST", PATH + "?k=2", body).problem(400)
    assert origin.request("POST", "/collections/other/remainder", body).status == 404
    proxy = nearside.serve("--upstream", origin.upstream, "--crs", "planar")
    assert proxy.request("POST", PATH, body).status == 404
