#!/usr/bin/python3
"""
Sets Nearside beside nginx and Varnish, on loopback. Run it on an idle machine, after deploy/run.

    tests/bench/compare.py [--berlin DATA] [hits] [growth] [memory] [moving]

hits    CPU per hit with one worker, in interleaved rounds; medians of the ratios within a round
growth  the same as the cache grows tenfold
memory  resident memory under sustained eviction
moving  a trace from cold in front of MapServer; DATA holds pois.geojson and queries.csv
"""

import argparse
import os
import pathlib
import subprocess
import sys
import tempfile

HERE = pathlib.Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent / "scenarios"))

from harness import ROOT, Launcher  # noqa: E402
from peers import growth, hits, memory, moving  # noqa: E402

PARTS = {"hits": hits.run, "growth": growth.run, "memory": memory.run, "moving": moving.run}


def main():
    parser = argparse.ArgumentParser(description=__doc__,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART")
    parser.add_argument("--berlin", type=pathlib.Path, metavar="DATA")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--seconds", type=int, default=2, help="of load in each round")
    arguments = parser.parse_args()
    parts = arguments.parts or [part for part in PARTS if part != "moving" or arguments.berlin]
    if set(parts) - set(PARTS) or ("moving" in parts and not arguments.berlin):
        parser.error("the parts are hits, growth, memory and moving; moving needs --berlin")
    subprocess.run([ROOT / "deploy/install-packages", ROOT / "tests/packages.txt",
                    HERE / "packages.txt"], check=True)
    os.environ.setdefault("NEARSIDE", str(ROOT / "build/nearside"))
    for part in parts:
        print(f"\n## {part} (load average {os.getloadavg()[0]:.1f})\n", flush=True)
        with tempfile.TemporaryDirectory() as folder, Launcher(pathlib.Path(folder)) as launcher:
            os.chmod(folder, 0o755)  # The peers' workers give up root.
            PARTS[part](launcher, arguments)


if __name__ == "__main__":
    main()
