"""nginx, Varnish and wrk on loopback, and the CPU time of a process with its children."""

import contextlib
import os
import pathlib
import re
import socket
import subprocess

from harness import free_port, wait_until
from harness.mapserver import find_program

NGINX = """
daemon off;
worker_processes 1;
pid {folder}/pid;
error_log {folder}/error.log;
events {{ worker_connections 1024; }}
http {{
  access_log off;
  keepalive_requests 100000000;
  open_file_cache max=1000;
  client_body_temp_path {folder}/body;
  proxy_temp_path {folder}/proxy;
  fastcgi_temp_path {folder}/fastcgi;
  uwsgi_temp_path {folder}/uwsgi;
  scgi_temp_path {folder}/scgi;
  proxy_cache_path {folder}/cache keys_zone=answers:16m;
  upstream backend {{ server 127.0.0.1:{backend}; keepalive 8; }}
  {maps}
  server {{
    listen 127.0.0.1:{port};
    location / {{
      {rewrite}
      proxy_pass http://backend;
      proxy_http_version 1.1;
      proxy_set_header Connection "";
      proxy_cache answers;
      proxy_cache_key {key};
      proxy_cache_valid 200 1h;
      proxy_ignore_headers Cache-Control Expires Vary;
      proxy_hide_header Cache-Status;
      add_header X-Cache-Status $upstream_cache_status;
    }}
  }}
}}
"""

# nginx cannot round, but cutting the digits and adding a 5 snaps to a grid of the same size.
SNAP = r"""map $args $snapped {{
    "~^(?<a>.*(x|lon)=-?\d+\.\d{{{n}}})\d*(?<b>&(y|lat)=-?\d+\.\d{{{n}}})\d*(?<c>.*)$"
        "${{a}}5${{b}}5$c";
    default $args;
  }}"""

VARNISH = """
vcl 4.1;
backend default {{ .host = "127.0.0.1"; .port = "{backend}"; }}
sub vcl_hash {{ hash_data("one"); return (lookup); }}
sub vcl_backend_response {{ set beresp.ttl = 1h; return (deliver); }}
"""


def is_listening(port):
    with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)):
        return True


class Peer:
    def __init__(self, command, port):
        self.url = f"http://127.0.0.1:{port}"
        self.process = subprocess.Popen(command, stdin=subprocess.DEVNULL,
                                        stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        wait_until(lambda: self.process.poll() is not None or is_listening(port), command[0])
        assert self.process.poll() is None, f"this did not start: {command}"

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.terminate()
        self.process.wait()


def nginx(directory, backend_port, key="$uri?$args", decimals=None):
    port = free_port()
    folder = directory / f"nginx{port}"
    folder.mkdir()
    (folder / "nginx.conf").write_text(NGINX.format(
        folder=folder, port=port, backend=backend_port, key=key,
        maps=SNAP.format(n=decimals) if decimals else "",
        rewrite="set $args $snapped;" if decimals else ""))
    return Peer([find_program("nginx"), "-e", folder / "error.log", "-c", folder / "nginx.conf"],
                port)


def varnish(directory, backend_port):
    """It keeps one body for every URL."""
    port = free_port()
    (directory / "one.vcl").write_text(VARNISH.format(backend=backend_port))
    return Peer([find_program("varnishd"), "-F", "-j", "none", "-n", directory / "varnish",
                 "-a", f"127.0.0.1:{port}", "-T", "none", "-f", directory / "one.vcl",
                 "-s", "malloc,64m", "-p", "thread_pools=1"], port)


def threads_of(pid):
    for task in pathlib.Path(f"/proc/{pid}/task").iterdir():
        yield task
    for status in pathlib.Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError):
            if int(status.read_text().rpartition(")")[2].split()[1]) == pid:
                yield from threads_of(int(status.parent.name))


def cpu_seconds(pid):
    """User and system time."""
    total = 0
    for task in threads_of(pid):
        with contextlib.suppress(OSError):
            fields = (task / "stat").read_text().rpartition(")")[2].split()
            total += int(fields[11]) + int(fields[12])
    return total / os.sysconf("SC_CLK_TCK")


def pin(pid):
    """Servers get the first processor, and wrk the last."""
    for task in threads_of(pid):
        os.sched_setaffinity(int(task.name), {min(os.sched_getaffinity(0))})


def wrk(url, script, seconds, connections=16):
    """Returns the number of requests and their 99th percentile in milliseconds."""
    output = subprocess.run(
        ["taskset", "-c", str(max(os.sched_getaffinity(0))), "wrk", "-t1", f"-c{connections}",
         f"-d{seconds}s", "--timeout", "30s", "--latency", "-s", script, url],
        check=True, capture_output=True, text=True).stdout
    assert "Non-2xx" not in output and "Socket errors" not in output, output
    value, unit = re.search(r"99%\s+([\d.]+)(\w+)", output).groups()
    return (int(re.search(r"(\d+) requests in", output)[1]),
            float(value) * {"us": 1e-3, "ms": 1, "s": 1e3}[unit])


def print_row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(*cells):
    print_row(*cells)
    print("|---" * len(cells) + "|")
