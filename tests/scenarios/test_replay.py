"""`nearside replay` against scripted servers, and through a real proxy and origin."""

import json
import os
import pty
import random
import signal
import subprocess
import threading
import time

import pytest

from harness import Reply, binary, free_port, random_points, wait_until


@pytest.fixture
def trace(tmp_path):
    """Writes a trace whose steps are at x = 0, 1, 2 ... and `gap` seconds apart."""
    def write(count, query="/near?k=1", gap=1):
        path = tmp_path / "trace.csv"
        rows = [f"c{step % 2},{step * gap},{step},0.1,{query}\n" for step in range(count)]
        path.write_text("client,t,x,y,query\n" + "".join(rows))
        return path
    return write


def replay(nearside, path, proxy, *arguments, status=0):
    result = nearside.run("replay", path, "--proxy", proxy.url, "--json", *arguments)
    assert result.returncode == status, result.stderr
    return {**json.loads(result.stdout), "log": result.stderr}


def counts(summary):
    return [summary[name] for name in ("queries", "hits", "wrong", "errors")]


def test_steps_are_sent_in_order_and_hits_are_counted(nearside, mock_backend, trace):
    server = mock_backend(lambda request: Reply([], headers={
        "Cache-Status": "edge; hit" if request.parameters["x"] > "1" else "edge; fwd=miss"}))
    summary = replay(nearside, trace(5, "/near?filter=a='b c'"), server)
    assert [request.parameters for request in server.requests] == [
        {"filter": "a='b c'", "x": str(x), "y": "0.1"} for x in range(5)]
    assert counts(summary) == [5, 3, 0, 0]
    assert 0 < summary["latency_ms"]["p50"] <= summary["latency_ms"]["max"]
    assert summary["log"] == ""


def test_a_gpx_track_replays_against_another_api(nearside, mock_backend, tmp_path):
    path = tmp_path / "walk.gpx"
    path.write_text('<gpx><trk><trkpt lat="52.520008" lon="13.404954"/></trk></gpx>', "utf-16")
    server = mock_backend(lambda request: Reply("text", headers={"X-Cache-Status": "HIT"}))
    result = nearside.run("replay", path, "--proxy", server.url + "/api/", "--query", "/stores",
                          "--x-param", "lng", "--y-param", "lat", "--send-client",
                          "--header", "X-Key: 7")
    assert "hits     1 (100.0%)" in result.stdout and "not checked" in result.stdout
    assert server.requests[0].target == "/api/stores?lng=13.404954&lat=52.520008&client=track-1"
    assert server.requests[0].headers["X-Key"] == "7"


def test_a_wrong_answer_is_counted_and_located(nearside, mock_backend, trace):
    proxy = mock_backend(lambda request: {"ids": [1, request.parameters["x"] == "2"], "ms": 1})
    origin = mock_backend(lambda request: Reply('{"ms": 2,\n"ids": [1.0, false]}'))
    summary = replay(nearside, trace(4), proxy, "--verify", origin.url, "--ignore", "/ms", status=1)
    assert counts(summary) == [4, 0, 1, 0]
    assert "line 4: /near?k=1&x=2&y=0.1: wrong answer, first at /ids/1" in summary["log"]


@pytest.mark.parametrize("faulty", ["proxy", "verifier"])
@pytest.mark.parametrize("reply", [Reply({"detail": "why"}, 502), Reply([1] * 9, fault="cut")])
def test_a_failure_at_either_server_is_an_error(nearside, mock_backend, trace, faulty, reply):
    servers = {role: mock_backend(lambda request: []) for role in ("proxy", "verifier")}
    servers[faulty].handler = lambda request: reply if request.parameters["x"] == "1" else []
    summary = replay(nearside, trace(3), servers["proxy"], "--verify", servers["verifier"].url,
                     status=1)
    assert counts(summary) == [3, 0, 0, 1]
    assert f"{faulty}: " + ("" if reply.fault else 'status 502 "why"') in summary["log"]


def test_it_gives_up_on_a_server_that_is_not_there(nearside, trace):
    result = nearside.run("replay", trace(500), "--proxy", f"http://127.0.0.1:{free_port()}")
    assert result.returncode == 1
    assert "stopped after 10 of 500 queries" in result.stderr


def test_concurrency_keeps_that_many_requests_open(nearside, mock_backend, trace):
    together = threading.Barrier(4, timeout=30)
    server = mock_backend(lambda request: [together.wait()])
    assert counts(replay(nearside, trace(12), server, "--concurrency", 4)) == [12, 0, 0, 0]


def test_speed_keeps_the_pace_and_long_gaps_can_be_cut(nearside, mock_backend, trace):
    server = mock_backend(lambda request: [])
    assert replay(nearside, trace(4, gap=10), server, "--speed", 100)["seconds"] >= 0.3
    assert replay(nearside, trace(3, gap=10**6), server, "--speed", 1,
                  "--max-gap", 0.1)["seconds"] >= 0.2


def test_an_interrupt_ends_it_with_the_summary_so_far(mock_backend, trace):
    server = mock_backend(lambda request: [])
    with subprocess.Popen([binary(), "replay", trace(2, gap=50), "--proxy", server.url, "--json",
                           "--speed", "1"], stdout=subprocess.PIPE) as process:
        wait_until(lambda: server.requests)
        process.send_signal(signal.SIGINT)
        summary = json.load(process.stdout)
    assert (process.returncode, summary["queries"], summary["complete"]) == (1, 1, False)


def test_a_terminal_shows_a_progress_bar(mock_backend, trace):
    server = mock_backend(lambda request: [time.sleep(0.15)])
    screen, terminal = pty.openpty()
    with open(screen, "rb", buffering=0) as output, open(terminal, "wb") as stderr:
        subprocess.run([binary(), "replay", trace(2), "--proxy", server.url], stderr=stderr,
                       stdout=subprocess.DEVNULL, env={**os.environ, "TERM": "xterm"}, check=True)
        assert b"[############............]  50%  1/2" in output.read(4096)


@pytest.mark.parametrize("query, arguments, cause", [
    ("", ["--proxy", "http://127.0.0.1:1"], "line 2 has no query"),
    ("", ["--proxy", "http://127.0.0.1:1", "--query", "near"], "must be a path"),
    ("/near", ["--proxy", "http://127.0.0.1:1/?k=1"], "proxy: parameters belong in the query"),
    ("/near", ["--proxy", "http://127.0.0.1:1", "--ignore", "ms"], "JSON pointer"),
    ("/near", [], "--proxy"),
])
def test_wrong_usage_is_named(nearside, trace, query, arguments, cause):
    result = nearside.run("replay", trace(1, query), *arguments)
    assert (result.returncode, result.stdout) == (2, "")
    assert cause in result.stderr


def test_a_walk_through_a_real_proxy_hits_and_is_never_wrong(nearside, trace):
    origin = nearside.origin(random_points(random.Random(1), 300), "--crs", "planar")
    proxy = nearside.serve("--upstream", origin.upstream, "--crs", "planar")
    summary = replay(nearside, trace(200, "/collections/pois/nearest?k=3&region=true"), proxy,
                     "--verify", origin.url, "--concurrency", 3)
    assert (summary["verified"], summary["wrong"], summary["errors"]) == (200, 0, 0)
    assert summary["hits"] > 100
