"""The short form of tests/bench/soak.py."""

import asyncio

import pytest
from harness.soak import Soak


@pytest.mark.concurrent
def test_answers_stay_right_through_edits_reloads_and_backend_crashes(nearside):
    soak = Soak(nearside, connections=100, queries_per_second=150)
    counts = asyncio.run(soak.run(seconds=5, edits_per_cycle=15))
    assert counts["wrong"] == 0 and counts["errors"] == 0, counts
    assert counts["hits"] > 0 and counts["reloads"] >= 2, counts
