"""
The time from sending one update until the last of many subscribers has read its report.

    NEARSIDE=build/nearside python3 tests/bench/subscribers.py

The broadcast interval is 1 ms, so that waiting for it does not count. The subscribers are sockets
of this process on loopback, and the time includes its reading them.
"""

import contextlib
import pathlib
import resource
import select
import socket
import statistics
import sys
import tempfile
import time

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1] / "scenarios"))

from harness import Launcher, point  # noqa: E402

COUNTS = (1, 500, 5000)
ROUNDS = 21
REQUEST = (b"GET /collections/pois/reports HTTP/1.1\r\nHost: localhost\r\n"
           b"Accept: text/event-stream\r\n\r\n")


def read_from_all(poller, sockets, wanted):
    waiting = dict.fromkeys(sockets, b"")
    while waiting:
        ready = poller.poll(30)
        assert ready, f"{len(waiting)} subscribers heard nothing"
        for number, _ in ready:
            received = sockets[number].recv(65536)
            assert received, "a subscriber was dropped"
            if number in waiting:
                waiting[number] += received
                if wanted in waiting[number]:
                    del waiting[number]


def cpu_ms(server):
    tasks = pathlib.Path(f"/proc/{server.process.pid}/task").glob("*/schedstat")
    return sum(int(task.read_text().split()[0]) for task in tasks) / 1e6


def measure(server, count):
    with contextlib.ExitStack() as stack:
        poller = stack.enter_context(select.epoll())
        sockets = {}
        for _ in range(count):
            subscriber = stack.enter_context(socket.create_connection(("127.0.0.1", server.port)))
            subscriber.sendall(REQUEST)
            sockets[subscriber.fileno()] = subscriber
            poller.register(subscriber, select.EPOLLIN)
        read_from_all(poller, sockets, b"event: heartbeat")
        times, cpu = [], []
        for number in range(ROUNDS):
            mark = f"round-{number}-of-{count}"
            update = {"collection": "pois", "op": "put", "feature": point(1, 0, 0, mark=mark)}
            cpu_before, start = cpu_ms(server), time.perf_counter()
            assert server.admin("POST", "/admin/updates", update).status == 200
            read_from_all(poller, sockets, mark.encode())
            times.append((time.perf_counter() - start) * 1000)
            cpu.append(cpu_ms(server) - cpu_before)
        return statistics.median(times), max(times), statistics.median(cpu)


def main():
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    with tempfile.TemporaryDirectory() as folder, Launcher(pathlib.Path(folder)) as launcher:
        server = launcher.serve(config={
            "limits": {"connections": 2 * max(COUNTS), "subscribers": 2 * max(COUNTS)},
            "collections": {"pois": {
                "backend": "file", "url": str(launcher.data_file([point(1, 0, 0)])),
                "reports": {"interval": "1ms", "heartbeat": "1h"}}}})
        server.query("radius", x=0, y=0, r=100, region=True)
        print(f"{'subscribers':>11} {'median ms':>10} {'worst ms':>9} {'server CPU ms':>14}")
        for count in COUNTS:
            median, worst, cpu = measure(server, count)
            print(f"{count:11} {median:10.1f} {worst:9.1f} {cpu:14.1f}")


if __name__ == "__main__":
    main()
