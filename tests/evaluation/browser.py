"""Open a local page in headless Chromium, over its DevTools pipe, and say what happened."""

import json
import subprocess
import threading
from dataclasses import dataclass

from tests.support import program

_FLAGS = (
    "--headless", "--no-sandbox", "--disable-gpu", "--remote-debugging-pipe",
    "--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND",
)  # fmt: skip
_COMPLAINTS = ("Log.entryAdded", "Runtime.exceptionThrown", "Runtime.consoleAPICalled")


@dataclass
class Visit:
    answer: object
    requests: list
    """Every address asked for, other than the page's own and data: ones."""
    complaints: list


class Browser:
    def __init__(self, profile):
        # Chromium reads commands from descriptor 3 and answers on 4.
        shell = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh"]
        chromium = program("chromium", "chromium-browser", "google-chrome")
        command = [*shell, chromium, *_FLAGS, f"--user-data-dir={profile}"]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self._watchdog = threading.Timer(300, self._process.kill)
        self._watchdog.start()
        self._unread, self._events, self._session = b"", [], {}
        target = self._call("Target.createTarget", url="about:blank")
        self._session = self._call("Target.attachToTarget", **target, flatten=True)
        for domain in ("Page", "Network", "Log", "Runtime"):
            self._call(f"{domain}.enable")

    def visit(self, path, width, expression):
        """Load a page in a window this wide, and evaluate an expression in it."""
        size = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
        self._call("Emulation.setDeviceMetricsOverride", **size)
        self._events.clear()
        self._call("Page.navigate", url=path.as_uri())
        while not self._said("Page.loadEventFired"):
            self._receive()
        answer = self._call("Runtime.evaluate", expression=expression, returnByValue=True)
        urls = [event["request"]["url"] for event in self._said("Network.requestWillBeSent")]
        requests = [url for url in urls if url != path.as_uri() and not url.startswith("data:")]
        return Visit(answer["result"]["value"], requests, self._said(*_COMPLAINTS))

    def close(self):
        self._process.communicate()  # it ends when its pipe closes
        self._watchdog.cancel()

    def _said(self, *methods):
        return [event["params"] for event in self._events if event.get("method") in methods]

    def _call(self, method, **params):
        message = {"id": 1, "method": method, "params": params, **self._session}
        self._process.stdin.write(json.dumps(message).encode() + b"\0")
        self._process.stdin.flush()
        while "id" not in (reply := self._receive()):
            pass
        return reply["result"]

    def _receive(self):
        while b"\0" not in self._unread:
            chunk = self._process.stdout.read1()
            assert chunk, "Chromium has ended"
            self._unread += chunk
        message, _, self._unread = self._unread.partition(b"\0")
        self._events.append(json.loads(message))
        return self._events[-1]
