"""Seeded points on lonlat, a hundred metres apart on average, and queries that find about ten."""

import math
import random
import time

WEST, SOUTH = 13.0, 52.0
STEP_X, STEP_Y = 0.00146, 0.0009
TEMPLATES = ["window?w=316&h=316", "radius?r=178", "nearest?k=10"]

SCRIPT = """
local spots = {{ {spots} }}
local templates = {{ {templates} }}
local count = 0
math.randomseed({seed})
request = function()
  count = count + 1
  local spot = spots[math.random(#spots)]
  return string.format(
    "GET /collections/pois/%s&lon=%.8f&lat=%.8f{extra} HTTP/1.1\\r\\nHost: localhost\\r\\n\\r\\n",
    templates[count % 3 + 1], spot[1] + math.random() * spot[3], spot[2] + math.random() * spot[4])
end
"""


def write_points(directory, count):
    """Returns the file, and the box (west, south, width, height) that is well inside the points."""
    generator, side = random.Random(1), math.sqrt(count)
    path = directory / "pois.csv"
    with path.open("w") as out:
        out.write("id,lon,lat,name,category\n")
        for number in range(count):
            out.write(f"{number},{WEST + generator.random() * side * STEP_X:.6f},"
                      f"{SOUTH + generator.random() * side * STEP_Y:.6f},Place {number},cafes\n")
    return path, (WEST + 5 * STEP_X, SOUTH + 5 * STEP_Y, (side - 10) * STEP_X, (side - 10) * STEP_Y)


def write_script(directory, boxes, extra=""):
    """A wrk script that asks each request from a new position in one of the boxes."""
    path = directory / "load.lua"
    path.write_text(SCRIPT.format(
        spots=",".join("{%r,%r,%r,%r}" % tuple(box) for box in boxes), extra=extra,
        templates=",".join(f'"{template}"' for template in TEMPLATES),
        seed=time.monotonic_ns() % 2**31))
    return path
