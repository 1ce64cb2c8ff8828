"""An archive of navigation files on loopback, which can misbehave."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Archive(ThreadingHTTPServer):
    """Serves `files` by path. A value is bytes, or a function that answers the request itself."""

    def __init__(self, files=()):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.files, self.requests, self.logins = dict(files), [], []
        self.closing = threading.Event()
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.template = self.url + "/{yyyy}/{ddd}.rnx"

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()

    def handle_error(self, *_):
        """A client that gives up is what several tests are about."""


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        self.server.logins.append(self.headers["Authorization"])
        content = self.server.files.get(self.path)
        if content is None:
            self.send_error(404)
        elif callable(content):
            content(self)
        else:
            self.answer(content, len(content))

    def answer(self, content, length=None, status=200, **headers):
        self.send_response(status)
        for name, value in ({"Content-Length": length} | headers).items():
            if value is not None:
                self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, *_):
        pass
