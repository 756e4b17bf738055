"""A plain HTTP client that follows no redirect, uses no proxy and decodes nothing."""

import http.client
import json
import time
import urllib.parse

DEADLINE_S = 60


def wait_until(condition, what="the condition", deadline_s=DEADLINE_S):
    """Returns the first true value of condition()."""
    end = time.monotonic() + deadline_s
    while not (value := condition()):
        assert time.monotonic() < end, f"waited {deadline_s} s for {what}"
        time.sleep(0.02)
    return value


class Response:
    def __init__(self, raw):
        self.status = raw.status
        self.headers = raw.headers
        self.body = raw.read()

    def __repr__(self):
        return f"<{self.status} {self.cache_status!r} {self.body[:400]!r}>"

    @property
    def text(self):
        return self.body.decode()

    def json(self):
        return json.loads(self.body)

    @property
    def cache_status(self):
        return self.headers.get("Cache-Status", "")

    @property
    def hit(self):
        return "hit" in self.cache_status.split("; ")

    @property
    def features(self):
        assert self.status == 200, self
        return self.json()["features"]

    @property
    def ids(self):
        return [feature.get("id") for feature in self.features]

    def problem(self, status):
        """Checks that this is a problem document with the status, and returns its detail."""
        assert self.status == status, self
        assert self.headers["Content-Type"] == "application/problem+json"
        assert self.json()["status"] == status
        return self.json()["detail"]


class Connection:
    """One keep-alive connection, for one thread."""

    def __init__(self, url, tls=None):
        parts = urllib.parse.urlsplit(url)
        if parts.scheme == "https":
            self.raw = http.client.HTTPSConnection(parts.netloc, timeout=DEADLINE_S, context=tls)
        else:
            self.raw = http.client.HTTPConnection(parts.netloc, timeout=DEADLINE_S)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.raw.close()

    def request(self, method, path, body=None, headers=None, **parameters):
        """A body that is neither bytes nor a string is sent as JSON."""
        headers = dict(headers or {})
        if body is not None and not isinstance(body, (bytes, str)):
            body = json.dumps(body)
            headers.setdefault("Content-Type", "application/json")
        if parameters:
            spelled = {name: str(value).lower() if isinstance(value, bool) else value
                       for name, value in parameters.items()}
            path += ("&" if "?" in path else "?") + urllib.parse.urlencode(spelled)
        self.raw.request(method, path, body.encode() if isinstance(body, str) else body, headers)
        return Response(self.raw.getresponse())

    def get(self, path, headers=None, **parameters):
        return self.request("GET", path, None, headers, **parameters)


def request(method, url, body=None, headers=None, tls=None, **parameters):
    """One request on a connection of its own."""
    parts = urllib.parse.urlsplit(url)
    path = (parts.path or "/") + (f"?{parts.query}" if parts.query else "")
    with Connection(url, tls) as connection:
        return connection.request(method, path, body, headers, **parameters)
