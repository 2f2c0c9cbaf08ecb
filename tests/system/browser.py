"""Headless Chromium, driven through chromedriver's HTTP protocol."""

import base64
import json
import re
import subprocess
import urllib.error
import urllib.request

from programs import PATIENCE_S, wait_for

_FLAGS = [
    "--headless=new",
    "--no-sandbox",  # Its sandbox needs privileges that a container lacks.
    "--disable-dev-shm-usage",
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
    "--no-proxy-server",
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]

_PIXELS = """
    const canvas = document.getElementById(arguments[0]);
    const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
    copy.drawImage(canvas, 0, 0);
    const pixels = copy.getImageData(0, 0, canvas.width, canvas.height).data;
"""


class Browser:
    """One window, until the block ends. It downloads into `folder`."""

    def __init__(self, folder, *flags):
        self.folder = folder
        self._opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        log = folder / "chromedriver.txt"
        with log.open("w") as output:
            self._driver = subprocess.Popen(["chromedriver", "--port=0"], stdout=output)
        try:
            port = wait_for(lambda: re.search(r"successfully on port (\d+)\.", log.read_text()))[1]
            self._url = f"http://127.0.0.1:{port}/session"
            self._url += "/" + self._start_session(flags)
        except BaseException:
            self._driver.kill()
            raise

    def __enter__(self):
        return self

    def __exit__(self, *_):
        try:
            self._call("", method="DELETE")
        finally:
            self._driver.terminate()
            self._driver.wait(PATIENCE_S)

    def open(self, url, width=1100, height=700, scale=1):
        """Also forgets the requests and errors of the page before."""
        self.leave()
        self.requests()
        self.errors()
        metrics = {"width": width, "height": height, "deviceScaleFactor": scale, "mobile": False}
        self.devtools("Emulation.setDeviceMetricsOverride", **metrics)
        self._call("/url", {"url": url})

    def leave(self):
        self._call("/url", {"url": "about:blank"})

    def devtools(self, command, **parameters):
        return self._call("/goog/cdp/execute", {"cmd": command, "params": parameters})

    def run(self, script, *arguments):
        return self._call("/execute/sync", {"script": script, "args": arguments})

    def text(self, selector):
        return self.run("return document.querySelector(arguments[0]).innerText", selector)

    def count(self, selector):
        return self.run("return document.querySelectorAll(arguments[0]).length", selector)

    def wait_for_text(self, selector, pattern):
        return wait_for(lambda: re.search(pattern, self.text(selector)))

    def count_pixels(self, canvas, condition):
        """`condition` is a JavaScript expression in r, g and b."""
        script = f"""let count = 0;
            for (let i = 0; i < pixels.length; i += 4) {{
              const r = pixels[i], g = pixels[i + 1], b = pixels[i + 2];
              if ({condition}) ++count;
            }}
            return count;"""
        return self.run(_PIXELS + script, canvas)

    def fingerprint(self, canvas):
        return self.run(_PIXELS + "return pixels.reduce((h, v) => (h * 31 + v) | 0)", canvas)

    def click(self, selector):
        self.drag(selector, 0, 0)

    def hover(self, selector):
        self._act("pointer", self._move_to(selector))

    def drag(self, selector, x, y):
        self._act(
            "pointer",
            self._move_to(selector),
            {"type": "pointerDown", "button": 0},
            {"type": "pointerMove", "origin": "pointer", "x": x, "y": y},
            {"type": "pointerUp", "button": 0},
        )

    def scroll(self, selector, distance):
        scroll = {"type": "scroll", "deltaX": 0, "deltaY": distance}
        self._act("wheel", {**self._move_to(selector), **scroll})

    def screenshot(self, file):
        file.write_bytes(base64.b64decode(self._call("/screenshot")))

    def requests(self):
        """The URLs that were asked for since the last call."""
        events = [json.loads(entry["message"])["message"] for entry in self._log("performance")]
        sent = [event for event in events if event["method"] == "Network.requestWillBeSent"]
        return [event["params"]["request"]["url"] for event in sent]

    def errors(self):
        """Those on the console since the last call."""
        return [entry["message"] for entry in self._log("browser") if entry["level"] == "SEVERE"]

    def _start_session(self, flags):
        options = {
            "args": [*_FLAGS, *flags],
            "prefs": {"download.default_directory": str(self.folder)},
        }
        logs = {"browser": "ALL", "performance": "ALL"}
        wanted = {"goog:chromeOptions": options, "goog:loggingPrefs": logs}
        return self._call("", {"capabilities": {"alwaysMatch": wanted}})["sessionId"]

    def _move_to(self, selector):
        element = self._call("/element", {"using": "css selector", "value": selector})
        return {"type": "pointerMove", "origin": element, "x": 0, "y": 0}

    def _act(self, device, *actions):
        self._call("/actions", {"actions": [{"type": device, "id": device, "actions": actions}]})

    def _log(self, kind):
        return self._call("/se/log", {"type": kind})

    def _call(self, path, body=None, method=None):
        data = None if body is None else json.dumps(body).encode()
        request = urllib.request.Request(self._url + path, data, method=method)
        try:
            with self._opener.open(request, timeout=PATIENCE_S) as response:
                return json.load(response)["value"]
        except urllib.error.HTTPError as error:
            raise AssertionError(json.load(error)["value"]["message"]) from None
