"""Fixtures for tests that drive the binary named by $NEARSIDE. See harness/."""

import contextlib

import pytest

pytest.register_assert_rewrite("harness")

from harness import Launcher, MockBackend  # noqa: E402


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
