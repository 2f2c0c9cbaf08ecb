"""`otolith run`, while it runs."""

import os
import re
import signal
import subprocess
import sys
import urllib.request
from pathlib import Path

import otolith

from programs import OTOLITH, PATIENCE_S, wait_for


def get(url):
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url) as response:
        return response.read().decode()


class Served:
    """A run on a free port that stays until the block ends, with a client."""

    def __init__(self, out, *arguments, listen="127.0.0.1:0", **client_options):
        out.mkdir(exist_ok=True)
        self.out = out
        self._log = out / "log.txt"
        command = [OTOLITH, "run", "--out", out, "--stay", f"--listen={listen}", *arguments]
        with self._log.open("w") as log:
            environment = {**os.environ, "OTOLITH_PYTHON": sys.executable}
            self.process = subprocess.Popen(command, stdout=log, stderr=log, env=environment)
        self.address = self.wait_for_log(r"serving gRPC on ([\d.:\[\]]+:\d+)[\s\"]")[1]
        self.client = otolith.Client(self.address, timeout_s=PATIENCE_S, **client_options)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.close()
        self.process.send_signal(signal.SIGINT)
        self.process.wait(PATIENCE_S)

    @property
    def log(self):
        return self._log.read_text()

    def child(self, name):
        """The id of the service's process, if there is one."""
        for task in Path(f"/proc/{self.process.pid}/task").iterdir():
            for child in (task / "children").read_text().split():
                if name in Path(f"/proc/{child}/cmdline").read_text().split("\0")[0]:
                    return int(child)
        return None

    def wait_for_log(self, pattern):
        def search():
            running = self.process.poll() is None
            match = re.search(pattern, self.log)
            assert match or running, self.log
            return match

        return wait_for(search)

    def wait_for_end(self):
        self.wait_for_log("still serving")
