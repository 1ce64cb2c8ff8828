"""What all network links share: which hosts may be reached, logins, and the words for a failure."""

import ipaddress
import netrc
import os
import socket
import ssl
from base64 import b64encode
from pathlib import Path

from gnss_stf import __version__
from gnss_stf.errors import DataError, UsageError

AGENT = f"gnss-stf/{__version__}"


class LinkError(DataError):
    """A link failed, and may work later. The message is the cause alone."""


class RefusedError(LinkError):
    """The other side answered, and said no. Asking again soon would not help."""


def is_loopback(host: str) -> bool:
    """Say whether a name or an address means this machine, without looking it up."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def check_allowed(host: str) -> None:
    """Refuse every host but this machine if the environment asks for that."""
    if os.environ.get("GNSS_STF_OFFLINE", "") not in ("", "0") and not is_loopback(host):
        raise RefusedError("not tried, as GNSS_STF_OFFLINE is set")


def stored_login(host: str) -> tuple[str, str] | None:
    """Return the user and the password that .netrc has for this very host.

    Its `default` entry is not used: that would send a password to any address that is mistyped.
    """
    home = Path(os.path.expanduser("~"))  # noqa: PTH111 (Path.home can raise)
    named = os.environ.get("NETRC")
    for path in [Path(named)] if named else [home / ".netrc", home / "_netrc"]:
        try:
            machines = netrc.netrc(path).hosts
        except OSError:
            continue
        except (netrc.NetrcParseError, UnicodeError):
            # The parser's own message quotes the word at fault, which may be a password.
            raise UsageError(
                f"{path}: cannot be understood; write machine HOST login USER password PASSWORD, "
                "as plain text with no byte-order mark"
            ) from None
        for machine, (user, _, password) in machines.items():
            if machine.lower() == host.lower():
                return user, password or ""
    return None


def basic_authorization(user: str, password: str) -> str:
    """Return the value of an Authorization header (RFC 7617)."""
    return "Basic " + b64encode(f"{user}:{password}".encode(errors="surrogateescape")).decode()


def cause_of(error: BaseException) -> str:
    """Spell why a connection failed, in a few words."""
    if isinstance(error, TimeoutError):
        return "no answer in time"
    if isinstance(error, socket.gaierror):
        return "the host's name is not found"
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its certificate is not trusted ({error.verify_message}); see SSL_CERT_FILE"
    if isinstance(error, ssl.SSLError):
        return "TLS failed; the port may not speak it"
    if isinstance(error, OSError) and error.strerror:
        # Not os.strerror, which knows no socket's error on Windows. Python may add the address.
        return plain(error.strerror.partition(" (while ")[0], 160).lower()
    return plain(str(error)) or "the connection broke"


def plain(text: str, most: int = 80) -> str:
    """Make another machine's words safe to show on a terminal."""
    return "".join(c if c.isprintable() else " " for c in text[:most]).strip()
