#!/usr/bin/python3
"""
2,000 connections, edits, reloads and a backend that is killed and restarted, on loopback.
It fails on a wrong answer, an error outside an outage, or growth in memory or descriptors.

    NEARSIDE=build/nearside tests/bench/soak.py [SECONDS]
"""

import asyncio
import pathlib
import statistics
import sys
import tempfile

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1] / "scenarios"))

from harness import Launcher  # noqa: E402
from harness.soak import Soak  # noqa: E402


def main():
    seconds = float(sys.argv[1]) if len(sys.argv) > 1 else 600
    with tempfile.TemporaryDirectory() as folder, Launcher(pathlib.Path(folder)) as launcher:
        soak = Soak(launcher, connections=2000, queries_per_second=400)
        counts = asyncio.run(soak.run(seconds, edits_per_cycle=100))
    print(dict(counts))
    quarters = [soak.samples[len(soak.samples) * part // 4:len(soak.samples) * (part + 1) // 4]
                for part in range(4)]
    medians = [[statistics.median(column) for column in zip(*part)] for part in quarters if part]
    for resident, descriptors in medians:
        print(f"quarter: {resident / 2**20:.1f} MiB resident, {descriptors:.0f} descriptors")
    # The first quarter is spent warming up.
    grew = any(last > 1.1 * early for early, last in zip(medians[1], medians[-1]))
    return 1 if counts["wrong"] or counts["errors"] or grew else 0


if __name__ == "__main__":
    sys.exit(main())
