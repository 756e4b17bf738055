"""A subscriber to a collection's reports: a real `curl -N`."""

import json
import subprocess
import threading

from .client import wait_until


class Subscriber:
    """`batches` grows as events arrive; each has its `event` name and `id` added."""

    def __init__(self, url, *headers):
        self.batches = []
        command = ["curl", "-sSfN", "--noproxy", "*", "-H", "Accept: text/event-stream", url]
        for header in headers:
            command += ["-H", header]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        self._reader = threading.Thread(target=self._read)
        self._reader.start()

    def __enter__(self):
        wait_until(lambda: self.batches or self.process.poll() is not None, "the first batch")
        assert self.batches, "curl ended"
        return self

    def __exit__(self, *_):
        self.process.kill()
        self._reader.join()
        self.process.wait()
        self.process.stdout.close()

    def _read(self):
        fields = {}
        for line in self.process.stdout:
            name, _, value = line.rstrip("\n").partition(": ")
            fields[name] = value
            if line == "\n" and "data" in fields:
                self.batches.append({**json.loads(fields.pop("data")), "event": fields["event"],
                                     "id": int(fields["id"])})

    @property
    def reports(self):
        return [report for batch in list(self.batches) for report in batch["reports"]]

    def wait_for(self, sequence):
        wait_until(lambda: self.batches[-1]["sequence"] >= sequence, f"report {sequence}")
