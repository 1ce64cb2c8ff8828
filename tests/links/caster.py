"""An NTRIP caster and a plain TCP source, on loopback."""

import base64
import socketserver
import threading
from contextlib import suppress

from benchmarks.routes import odd_pieces

TABLE = b"STR;CITY;;RTCM 3\r\nSTR;HARBOUR;;RTCM 3\r\nENDSOURCETABLE\r\n"


def chunked(data):
    return b"".join(b"%X\r\n%s\r\n" % (len(piece), piece) for piece in odd_pieces(data))


class Source(socketserver.ThreadingTCPServer):
    """Gives each connection the next of `bodies`, and then drops it. The last may be held open."""

    daemon_threads = True

    def __init__(self, *bodies, hold=False, tls=None):
        super().__init__(("127.0.0.1", 0), None)
        self.bodies, self.hold, self.tls = list(bodies), hold, tls
        self.port = self.server_address[1]
        self.connections, self.uploaded = 0, b""
        self.resume = threading.Event()
        self.resume.set()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def finish_request(self, link, _):
        self.connections += 1
        with suppress(OSError):
            if self.tls:
                link = self.tls.wrap_socket(link, server_side=True)
            with link:
                self.talk(link)

    def talk(self, link, encode=bytes):
        if self.connections > 1:
            self.resume.wait(60)
        for piece in odd_pieces(encode(self.bodies.pop(0)) if self.bodies else b""):
            link.sendall(piece)
        while self.hold and not self.bodies and (data := link.recv(4096)):
            self.uploaded += data


class Caster(Source):
    """Serves the mountpoint CITY, in the version that the client asks for if it knows that one."""

    def __init__(self, *bodies, login=None, versions=(1, 2), strict=False, encode=chunked, **more):
        super().__init__(*bodies, **more)
        self.login, self.versions, self.strict, self.encode = login, versions, strict, encode
        self.requests = []

    def talk(self, link):
        request = b""
        while b"\r\n\r\n" not in request and (data := link.recv(1)):
            request += data
        self.requests.append(request)
        asked = 2 if b"Ntrip-Version: Ntrip/2.0" in request else 1
        modern = asked == 2 and 2 in self.versions
        ok = b"HTTP/1.1 200 OK\r\nNtrip-Version: Ntrip/2.0\r\nContent-Type: gnss/"
        secret = self.login and b"Authorization: Basic %s\r\n" % base64.b64encode(self.login)
        if b"User-Agent: NTRIP " not in request or (self.strict and asked not in self.versions):
            link.sendall(b"HTTP/1.0 400 Bad Request\r\n\r\n")
        elif not request.startswith(b"GET /CITY HTTP/1."):
            link.sendall((ok + b"sourcetable" if modern else b"SOURCETABLE 200 OK") + b"\r\n\r\n")
            link.sendall(TABLE)
        elif secret and secret not in request:
            link.sendall(b"HTTP/1.0 401 Unauthorized\r\n\r\n" + request)
        elif modern:
            link.sendall(ok + b"data\r\nTransfer-Encoding: chunked\r\n\r\n")
            super().talk(link, self.encode)
        else:
            link.sendall(b"ICY 200 OK\r\n")
            super().talk(link)
