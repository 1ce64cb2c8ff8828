"""An NTRIP client for versions 1 and 2 (RTCM 10410.0 and 10410.1).

`http.client` cannot serve: it rejects version 1's "ICY 200 OK", and cannot send while it reads.
"""

import difflib
import re
import socket
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain
from urllib.parse import quote

from gnss_stf.formats.tracks.nmea import checksum
from gnss_stf.links import hosts
from gnss_stf.links.hosts import LinkError, RefusedError
from gnss_stf.links.link import ClosedError
from gnss_stf.links.tcp import connection, host_and_port, received

GGA_EVERY_S = 10.0
_MAX_HEAD_BYTES = 1 << 14
_MAX_TABLE_BYTES = 4 << 20
_CHUNK_SIZE = re.compile(rb"\s*([0-9a-fA-F]{1,8})\s*(;.*)?", re.S)


class _NotUnderstoodError(LinkError):
    """The caster may know only version 1."""


@dataclass(frozen=True)
class NtripClient:
    """One mountpoint of a caster."""

    host: str
    port: int
    mountpoint: str
    tls: bool = False
    login: tuple[str, str] | None = field(default=None, repr=False)
    gga: Callable[[], bytes] | None = None
    """Gives the sentence to upload, or b"" while the position is unknown."""

    @property
    def name(self) -> str:
        return f"ntrip{'s' * self.tls}://{host_and_port(self.host, self.port)}/{self.mountpoint}"

    def pieces(self) -> Generator[bytes, None, None]:
        try:
            yield from self._stream(version=2)
        except _NotUnderstoodError:
            yield from self._stream(version=1)

    def _stream(self, version: int) -> Iterator[bytes]:
        with connection(self.host, self.port, self.tls) as link:
            link.sendall(self._request(version))
            head, rest = yield from _head(received(link))
            body: Iterator[bytes] = chain([rest], received(link))
            if re.search(rb"(?im)^transfer-encoding:.*chunked", head):
                body = unchunked(body)
            self._check(head, body)
            yield from self._uploading(link, body)

    def _request(self, version: int) -> bytes:
        lines = [
            f"GET /{quote(self.mountpoint, safe='/%+')} HTTP/1.{version - 1}",
            f"User-Agent: NTRIP {hosts.AGENT}",  # casters tell us from a browser by the first word
        ]
        if version == 2:
            host = host_and_port(self.host.encode("idna").decode(), self.port)
            lines += [f"Host: {host}", "Ntrip-Version: Ntrip/2.0", "Connection: close"]
            if self.gga and (sentence := self.gga()):
                lines.append(f"Ntrip-GGA: {sentence.decode().strip()}")
        if self.login:
            lines.append(f"Authorization: {hosts.basic_authorization(*self.login)}")
        return "\r\n".join([*lines, "", ""]).encode()

    def _check(self, head: bytes, body: Iterator[bytes]) -> None:
        """Raise unless a stream follows. The caster's words are never quoted: it may echo ours."""
        status = re.match(rb"(ICY|SOURCETABLE|HTTP/1\.[01]) +(\d{3})", head)
        code = int(status[2]) if status else 0
        if code in (401, 403) or head.startswith(b"ERROR - Bad Password"):
            if self.login:
                raise RefusedError("the caster refuses this user or password; check them")
            raise RefusedError(
                "the caster wants a login; put it in .netrc, or in GNSS_STF_NTRIP_USER and "
                "GNSS_STF_NTRIP_PASSWORD"
            )
        if code == 404 or re.search(rb"(?im)\ASOURCETABLE|^content-type:.*sourcetable", head):
            raise RefusedError(self._no_mountpoint(body if code == 200 else ()))
        if code == 200 and re.search(rb"(?im)^content-type:.*html", head):
            raise RefusedError("this is a web page, not a stream; check the port and mountpoint")
        if code in (0, 400, 501, 505):
            raise _NotUnderstoodError("the answer is not NTRIP; check the port, and ntrips://")
        if code != 200:
            raise LinkError(f"the caster answers HTTP {code}")

    def _no_mountpoint(self, body: Iterable[bytes]) -> str:
        table, deadline_s = bytearray(), time.monotonic() + 5
        with suppress(LinkError):
            for piece in body:
                table += piece
                too_much = len(table) > _MAX_TABLE_BYTES or time.monotonic() > deadline_s
                if too_much or b"ENDSOURCETABLE" in table[-32:]:
                    break
        names = [it.decode() for it in re.findall(rb"(?m)^STR;([!-:<-~]{1,40});", table)]
        if self.mountpoint in names:
            return "the caster lists this mountpoint but does not serve it now; try again later"
        near = difflib.get_close_matches(self.mountpoint.upper(), names, 5, 0)
        listing = f"; it has {', '.join(near)}{', ...' * (len(names) > 5)}" if near else ""
        return f"the caster has no such mountpoint{listing}"

    def _uploading(self, link: socket.socket, body: Iterator[bytes]) -> Iterator[bytes]:
        due_s, has_data = 0.0, False
        try:
            for piece in body:
                if self.gga and time.monotonic() >= due_s and (sentence := self.gga()):
                    link.sendall(sentence)
                    due_s = time.monotonic() + GGA_EVERY_S
                has_data |= bool(piece)
                yield piece
        except LinkError as error:
            if has_data or self.gga:
                raise
            raise LinkError(f"{error}; if the mountpoint needs a position, add --gga") from None


def fixed_gga(lat_deg: float, lon_deg: float) -> bytes:
    """Spell a place as a plain fix of this second. Casters ignore a GGA that claims none."""

    def angle(degrees: float, digits: int, hemispheres: str) -> str:
        whole, rest = divmod(round(abs(degrees) * 600_000), 600_000)
        return f"{whole:0{digits}d}{rest / 10_000:07.4f},{hemispheres[degrees < 0]}"

    now = time.strftime("%H%M%S.00", time.gmtime())
    body = f"GPGGA,{now},{angle(lat_deg, 2, 'NS')},{angle(lon_deg, 3, 'EW')},1,12,1.0,0.0,M,0.0,M,,"
    return f"${body}*{checksum(body):02X}\r\n".encode()


def _head(incoming: Iterator[bytes]) -> Generator[bytes, None, tuple[bytes, bytes]]:
    """Return the answer's status line with its headers, and what came after them."""
    data = b""
    with suppress(ClosedError):
        while len(data) < _MAX_HEAD_BYTES:
            data += next(incoming)
            # Version 1 owes no blank line after its status.
            ending = rb"\r?\n\r?\n" if data.startswith(b"HTTP/") else rb"\r?\n(\r\n)?"
            if end := re.search(ending, data):
                return data[: end.start()], data[end.end() :]
            yield b""
    return data, b""


def unchunked(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """Undo HTTP's chunked coding (RFC 9112, 7.1), without waiting for the end of a chunk."""
    held, owed = b"", 0
    for piece in pieces:
        held += piece
        yield b""
        while held:
            if owed:
                data, held = held[:owed], held[owed:]
                owed -= len(data)
                yield data
                continue
            line, newline, rest = held.partition(b"\n")
            if not newline and len(held) < 256:
                break
            held = rest
            if not line.strip():
                continue
            if not (size := _CHUNK_SIZE.fullmatch(line)):
                raise LinkError("the caster's chunks are damaged")
            if not (owed := int(size[1], 16)):
                raise ClosedError("the caster ended the stream")
