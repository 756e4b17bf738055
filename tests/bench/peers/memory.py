"""Resident memory while queries roam over several times what the cache can hold."""

from harness.soak import resident_bytes

from . import servers, town

MIB = 1 << 20


def run(launcher, arguments):
    data, box = town.write_points(launcher.directory, 1000000)
    origin = launcher.start("origin", "--data", data)
    servers.print_header("`--cache-size`", "Idle MiB", "Peak MiB", "(Peak − idle) / size",
                         "Evictions")
    for size in 1, 32, 128:
        proxy = launcher.serve("--upstream", f"native:{origin.url}/collections/pois",
                               "--cache-size", f"{size}M")
        idle = resident_bytes(proxy.process.pid)
        servers.wrk(proxy.url, town.write_script(launcher.directory, [box]), 8 * arguments.seconds)
        peak = resident_bytes(proxy.process.pid, "VmHWM")
        servers.print_row(f"{size}M", f"{idle / MIB:.0f}", f"{peak / MIB:.0f}",
                          f"{(peak - idle) / (size * MIB):.2f}", proxy.stats()["evictions"])
        proxy.stop()
