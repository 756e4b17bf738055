"""Fixtures for tests that drive the binary named by $NEARSIDE. See harness/."""

import contextlib

import pytest

pytest.register_assert_rewrite("harness")

from harness import Launcher, MockBackend  # noqa: E402


def pytest_configure(config):
    config.addinivalue_line("markers", "concurrent: also runs under ThreadSanitizer")


@pytest.fixture
def nearside(tmp_path):
    """Starts servers and runs commands. Every server must exit cleanly after the test."""
    with Launcher(tmp_path) as launcher:
        yield launcher


@pytest.fixture(scope="module")
def module_nearside(tmp_path_factory):
    """The same, for servers that a module's tests share."""
    with Launcher(tmp_path_factory.mktemp("servers")) as launcher:
        yield launcher


@pytest.fixture
def mock_backend():
    """Makes MockBackends, and closes them after the test."""
    with contextlib.ExitStack() as stack:
        yield lambda *args, **kwargs: stack.enter_context(MockBackend(*args, **kwargs))


@pytest.fixture
def front(nearside):
    """front(backend, **keys) is a proxy with the planar collection `pois` on a MockBackend."""
    def start(mock, top=None, options=None, **keys):
        pois = {"backend": "native", "url": mock.collection_url, "crs": "planar", "retries": 0}
        return nearside.serve(config={**(top or {}), "collections": {"pois": {**pois, **keys}}},
                              **(options or {}))
    return start
