"""deploy/haproxy.cfg, run by HAProxy in front of three stand-ins that say who they are."""

import contextlib
import itertools
import random

import pytest

from harness import Connection, Reply, wait_until
from harness.fleet import haproxy

DEGREE_CELL = 1 / 64


class Balancer:
    def __init__(self, connection, unready):
        self.connection = connection
        self.unready = unready

    def pick(self, query):
        response = self.connection.get(f"/collections/pois/nearest?{query}")
        assert response.status == 200, response
        return response.json()

    def owners(self, size=DEGREE_CELL):
        """Of the 100 cells around the origin, by their centres."""
        return {(column, row): self.pick(f"x={(column + 0.5) * size}&y={(row + 0.5) * size}")
                for column, row in itertools.product(range(-5, 5), repeat=2)}


@pytest.fixture
def balancer(tmp_path, mock_backend):
    unready = set()

    def stand_in(number):
        return mock_backend(lambda request: Reply(
            number, 503 if request.path == "/readyz" and number in unready else 200))

    def start(cell=None):
        ports = [(stand_in(number).port,) * 2 for number in range(3)]
        url = stack.enter_context(haproxy(tmp_path, ports, cell, lambda config: config.replace(
            "inter 1s", "inter 250ms")))
        return Balancer(stack.enter_context(Connection(url)), unready)
    with contextlib.ExitStack() as stack:
        yield start


@pytest.mark.parametrize("cell, size", [(None, DEGREE_CELL), (2048000000, 2048)])
def test_a_cell_has_one_proxy_under_every_spelling_and_sign(balancer, cell, size):
    running = balancer(cell)
    owners = running.owners(size)
    generator = random.Random(1)
    for (column, row), owner in owners.items():
        x, y = ((index + generator.uniform(0.01, 0.99)) * size for index in (column, row))
        spellings = [f"x={column * size}&y={row * size}", f"k=3&lat={y:.5f}&lon={x:.12f}",
                     f"lng={x}&lat={y}&max=1".replace("-", "%2D"), f"bbox={x}%2C{y},180,90"]
        if size > 1:
            spellings.append(f"x={x:.0f}&y={y:.0f}")
        assert [running.pick(query) for query in spellings] == [owner] * len(spellings)
    assert all(list(owners.values()).count(number) >= 15 for number in range(3))
    assert any(owners[-1, row] != owners[0, row] for row in range(-5, 5))
    assert any(owners[column, -1] != owners[column, 0] for column in range(-5, 5))


def test_requests_without_a_position_are_spread_and_odd_ones_pass(balancer):
    running = balancer()
    assert {running.pick("") for _ in range(30)} == {0, 1, 2}
    for query in ("x=&y=", "x=a&y=b", "x=1e-7&y=5.2e1", f"x={'9' * 400}&y=-", "x=1", "bbox=,"):
        assert running.pick(query) in range(3)


def test_only_the_cells_of_an_unready_proxy_move_unless_none_is_ready(balancer):
    running = balancer()
    before = running.owners()
    running.unready.add(0)
    wait_until(lambda: 0 not in running.owners().values(), "proxy 0 to be left out")
    after = running.owners()
    assert all(after[cell] == owner for cell, owner in before.items() if owner != 0)
    running.unready.update({1, 2})
    wait_until(lambda: running.owners() == before, "the fallback")
