"""Who may use the live page, and how often. It can move real machines."""

from __future__ import annotations

import ipaddress
import secrets
import socket
import time
from collections.abc import Callable
from urllib.parse import urlsplit

_TOKEN_BYTES = 24


def is_loopback(address: str) -> bool:
    ip = _ip(address)
    return ip.is_loopback if ip else address == "localhost"


class Access:
    """The checks on one request, for a server that listens on `address`."""

    def __init__(self, address: str) -> None:
        self.token = secrets.token_urlsafe(_TOKEN_BYTES)
        self._local_only = is_loopback(address)
        own_name = socket.gethostname().lower()
        self._names = {"localhost"} | (set() if self._local_only else {address.lower(), own_name, f"{own_name}.local"})

    def refusal(self, host: str, origin: str | None, token: str) -> str | None:
        """Why a request with these Host and Origin headers and this token is refused, or None."""
        if not self._is_own(host):
            return "This page is not served under that host name. Use the address that bas-ros printed."
        if origin is not None and origin.lower() != f"http://{host.lower()}":
            return "Requests from other sites are refused."
        if not secrets.compare_digest(token.encode(errors="replace"), self.token.encode()):
            return "The token is missing or wrong. Open the whole address that bas-ros printed; each run has a new one."
        return None

    def _is_own(self, host: str) -> bool:
        """A foreign name that leads here is DNS rebinding. The port is free, since a tunnel may change it."""
        try:
            parts = urlsplit(f"//{host}")
        except ValueError:
            return False
        if parts.netloc != host or "@" in host or not parts.hostname:
            return False
        ip = _ip(parts.hostname)
        return (ip.is_loopback or not self._local_only) if ip else parts.hostname in self._names


class RateLimit:
    """A token bucket: `rate` requests a second, and `burst` at once."""

    def __init__(self, rate: float, burst: int, clock: Callable[[], float] = time.monotonic) -> None:
        self._rate = rate
        self._burst = burst
        self._clock = clock
        self._left = float(burst)
        self._filled_at = clock()

    def allows(self) -> bool:
        now = self._clock()
        self._left = min(self._burst, self._left + self._rate * (now - self._filled_at))
        self._filled_at = now
        if self._left < 1:
            return False
        self._left -= 1
        return True


def _ip(text: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(text)
    except ValueError:
        return None
