"""Open a local page in headless Chromium, over its DevTools pipe, and say what happened."""

import base64
import json
import os
import subprocess
import threading
from dataclasses import dataclass

from tests.support import program

_FLAGS = (
    "--headless", "--disable-gpu", "--remote-debugging-pipe",
    "--disable-quic", "--no-first-run", "--disable-component-update", "--disable-sync",
    "--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
)  # fmt: skip
_COMPLAINTS = ("Log.entryAdded", "Runtime.exceptionThrown", "Runtime.consoleAPICalled")
_CHATTER = ("log", "info", "debug")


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
        if os.geteuid() == 0:  # Chromium refuses to start as root otherwise
            command.append("--no-sandbox")
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self._watchdog = threading.Timer(300, self._process.kill)
        self._watchdog.start()
        self._unread, self._events, self._session = b"", [], {}
        target = self._call("Target.createTarget", url="about:blank")
        self._session = self._call("Target.attachToTarget", **target, flatten=True)
        for domain in ("Page", "Network", "Log", "Runtime"):
            self._call(f"{domain}.enable")

    def visit(self, path, width, expression, height=900):
        """Load a file or an address in a window this wide, and evaluate an expression in it."""
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self._call("Emulation.setDeviceMetricsOverride", **size)
        self._events.clear()
        self._page = path if isinstance(path, str) else path.as_uri()
        self._call("Page.navigate", url=self._page)
        while not self._said("Page.loadEventFired"):
            self._receive()
        return Visit(self.evaluate(expression), self.requests, self.complaints)

    def evaluate(self, expression):
        """Return an expression's value in the open page, waiting for it if it is a promise."""
        options = {"returnByValue": True, "awaitPromise": True}
        answer = self._call("Runtime.evaluate", expression=expression, **options)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def mouse(self, kind, x, y, **more):
        """Send mouseMoved, mousePressed, mouseReleased or mouseWheel at a place in the window."""
        self._call("Input.dispatchMouseEvent", type=kind, x=x, y=y, **more)

    def click(self, x, y):
        self.mouse("mouseMoved", x, y)
        for kind in ("mousePressed", "mouseReleased"):
            self.mouse(kind, x, y, button="left", clickCount=1)

    def drag(self, start, end):
        self.mouse("mouseMoved", *start)
        self.mouse("mousePressed", *start, button="left", buttons=1, clickCount=1)
        for share in (0.2, 0.6, 1):
            place = (a + share * (b - a) for a, b in zip(start, end, strict=True))
            self.mouse("mouseMoved", *place, button="left", buttons=1)
        self.mouse("mouseReleased", *end, button="left", clickCount=1)

    def press(self, key):
        for kind in ("keyDown", "keyUp"):
            self._call("Input.dispatchKeyEvent", type=kind, key=key)

    def screenshot(self):
        """Return the window as a PNG."""
        return base64.b64decode(self._call("Page.captureScreenshot")["data"])

    @property
    def requests(self):
        urls = [event["request"]["url"] for event in self._said("Network.requestWillBeSent")]
        return [url for url in urls if url != self._page and not url.startswith("data:")]

    @property
    def complaints(self):
        return [it for it in self._said(*_COMPLAINTS) if it.get("type") not in _CHATTER]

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
