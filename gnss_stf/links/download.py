"""Copy one address to one file, whole and in bounded time, or say why not."""

import ftplib
import http.client
import time
import urllib.error
import urllib.request
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any
from urllib.parse import urlsplit

from gnss_stf.errors import UsageError
from gnss_stf.links import hosts
from gnss_stf.links.hosts import LinkError, RefusedError

MAX_BYTES = 100 << 20
"""A day of all systems and message types is about 12 MB before compression."""
_TIMEOUTS_IN_ALL = 30  # ends a transfer that trickles; by default, one slower than 3 kB/s
_PIECE_BYTES = 1 << 16


class AbsentError(RefusedError):
    """The server works, and has no such file."""


class SilentError(LinkError):
    """The server let the time run out, as it probably would for its other files."""


class _EveryRequest(urllib.request.BaseHandler):
    """Sees each request before it is sent, those that follow a redirection too."""

    def http_request(self, request: urllib.request.Request) -> urllib.request.Request:
        host = urlsplit(request.full_url).hostname or ""
        hosts.check_allowed(host)
        request.add_header("User-Agent", hosts.AGENT)
        private = request.type == "https" or hosts.is_loopback(host)
        # A flaw in .netrc must not bar the archives that need no login. The others will say so.
        with suppress(UsageError):
            if private and (login := hosts.stored_login(host)):
                request.add_unredirected_header("Authorization", hosts.basic_authorization(*login))
        return request

    https_request = ftp_request = http_request


def download(
    url: str, file: IO[bytes], timeout_s: float, progress: Callable[[int, int | None], None]
) -> None:
    """Write what an http, https, ftp or file address holds. Raises LinkError if it is not whole."""
    deadline_s = time.monotonic() + _TIMEOUTS_IN_ALL * timeout_s
    with _guarded(lambda: _open(url, timeout_s)) as response:
        length = response.headers.get("Content-Length", "")
        total, size = int(length) if length.isdecimal() else None, 0
        progress(0, total)
        while piece := _guarded(lambda: response.read1(_PIECE_BYTES)):
            size += len(piece)
            if max(size, total or 0) > MAX_BYTES:
                raise LinkError(f"larger than {MAX_BYTES >> 20} MB, the limit")
            if time.monotonic() > deadline_s:
                raise SilentError("too slow")
            file.write(piece)
            progress(size, total)
    if total is not None and size < total:
        raise LinkError(f"cut short at {size} of {total} bytes")


def _open(url: str, timeout_s: float) -> Any:
    parts = urlsplit(url)
    if parts.scheme == "file":
        hosts.check_allowed(parts.hostname or "localhost")
    local = hosts.is_loopback(parts.hostname or "")
    proxies = urllib.request.ProxyHandler({} if local else None)  # None: the environment's
    return urllib.request.build_opener(proxies, _EveryRequest).open(url, timeout=timeout_s)


def _guarded(step: Callable[[], Any]) -> Any:
    """Take one step on the network. A full disk is not among the errors that this rewords."""
    try:
        return step()
    except urllib.error.HTTPError as error:
        error.close()
        if error.code in (404, 410):
            raise AbsentError("no such file") from None
        login = ", a login is needed; see .netrc" if error.code in (401, 407) else ""
        raise LinkError(f"HTTP {error.code}{login}") from None
    except http.client.IncompleteRead:
        raise LinkError("cut short") from None
    except (http.client.HTTPException, ftplib.Error, OSError, EOFError, ValueError) as error:
        cause: BaseException = error
        while isinstance(cause, urllib.error.URLError):
            inner = cause.reason if isinstance(cause.reason, BaseException) else cause.__cause__
            if inner is None:
                raise LinkError(hosts.plain(str(cause.reason))) from None
            cause = inner
        no_ftp_file = isinstance(cause, ftplib.error_perm) and str(cause).startswith("550")
        if no_ftp_file or isinstance(cause, FileNotFoundError):
            raise AbsentError("no such file") from None
        kind = SilentError if isinstance(cause, TimeoutError) else LinkError
        raise kind(hosts.cause_of(cause)) from None
