"""What the user's word for a source or a port means. No message repeats a login."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from urllib.parse import unquote

from gnss_stf.errors import UsageError
from gnss_stf.links.hosts import stored_login
from gnss_stf.links.link import Link
from gnss_stf.links.local import Pipe, SerialPort
from gnss_stf.links.ntrip import NtripClient
from gnss_stf.links.tcp import TcpClient

_PLACE = re.compile(r"(?:\[([0-9a-fA-F:.]+)\]|([\w.-]*))(?::(\d{1,5}))?(?:/(.*))?")
_SOURCES = "a serial port, tcp://HOST:PORT, ntrip://HOST:PORT/MOUNTPOINT, - or a file"


def is_address(text: str) -> bool:
    """Say whether a word is meant as a network address, even a mistyped one with a login."""
    pattern = r"(?is)[a-z]{2,}:/|[^/\\]*:[^\\]*@"
    return bool(re.match(pattern, text)) and not os.path.lexists(text)


def without_login(text: str) -> str:
    """Return an address as a message may show it."""
    if "@" not in text:  # A login whose host was forgotten looks like a port that is no number.
        return re.sub(r"(?s)(://[^:/\[]*:)(?!\d*(/|$)).*", r"\1...", text)
    return re.sub(r"(?s)^(\w+://)?.*@", r"\1", text)


def parse_source(text: str, baud: int, gga: Callable[[], bytes] | None = None) -> Link | Path:
    """Return the link that a word names, or the path of a file to replay."""
    if text == "-":
        return Pipe()
    if not is_address(text):
        if re.fullmatch(r"(?i)(\\\\\.\\)?COM\d+", text):
            return SerialPort(text, baud)
        if os.path.exists(text) and Path(text).is_fifo():  # noqa: PTH110 (Path.exists can raise)
            return Pipe(Path(text))
        is_file = os.path.isfile(text)  # noqa: PTH113
        is_device = os.path.realpath(text).startswith("/dev/") and not is_file
        return SerialPort(text, baud) if is_device else Path(text)
    scheme, _, rest = text.partition("://")
    scheme = scheme.lower()
    if scheme == "serial" and (port := re.fullmatch(r"([^:@]+)(?::(\d{1,8}))?", rest)):
        bare = os.name != "nt" and not port[1].startswith("/")
        return SerialPort("/dev/" * bare + port[1], int(port[2] or baud))
    # A password may hold any character, so the last @ ends it.
    login, _, place = rest.rpartition("@")
    host, number, path = _place(place)
    if scheme in ("tcp", "tcpcli") and host and number and not path and not login:
        return TcpClient(host, number)
    if scheme in ("ntrip", "ntrips") and host:
        tls = scheme == "ntrips"
        number = number or (443 if tls else 2101)
        return NtripClient(host, number, path, tls, _login(login, host), gga)
    raise UsageError(f"{without_login(text)}: give {_SOURCES}")


def parse_listener(text: str) -> tuple[str, int]:
    """Return the address and the port of tcp://[HOST]:PORT. Without a host it is loopback."""
    scheme, _, place = text.partition("://")
    host, number, path = _place(f":{place}" if place.isdecimal() else place)
    if scheme.lower() not in ("tcp", "tcpsvr") or not number or path:
        raise UsageError(f"-o {without_login(text)}: a port is written tcp://:10110")
    return host or "127.0.0.1", number


def _place(text: str) -> tuple[str, int, str]:
    found = _PLACE.fullmatch(text)
    if not found or not 0 < int(found[3] or 1) < 65536:
        return "", 0, ""
    return found[1] or found[2], int(found[3] or 0), found[4] or ""


def _login(given: str, host: str) -> tuple[str, str] | None:
    """Take each of user and password from the address, the environment or .netrc, in that order."""
    user, colon, password = map(unquote, given.partition(":"))
    user = user or os.environ.get("GNSS_STF_NTRIP_USER", "")
    if colon or (password := os.environ.get("GNSS_STF_NTRIP_PASSWORD", "")):
        return user or (stored_login(host) or ("", ""))[0], password
    stored = stored_login(host)
    if stored and user in ("", stored[0]):
        return stored
    return (user, "") if user else None
