"""What all the downloads of this process share about each host."""

import threading
import time
from dataclasses import dataclass, field

LONGEST_WAIT = 120.0
"""Seconds. If a host asks for more, the source fails until the next cycle."""


@dataclass
class Host:
    prefers_library_agent: bool = False
    """Whether it last answered to httpx's own user agent, after failing ours."""
    _free_at: float = -float("inf")
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def wait_for_turn(self, pause: float) -> None:
        """Returns when a request may go. The next may go `pause` seconds later."""
        while True:
            with self._lock:
                now = time.monotonic()
                wait = self._free_at - now
                if wait <= 0:
                    self._free_at = now + pause
                    return
            time.sleep(wait)

    def leave_alone(self, seconds: float) -> None:
        """Holds back every source's requests, when the host has asked for that."""
        with self._lock:
            self._free_at = max(self._free_at, time.monotonic() + seconds)


_hosts: dict[bytes, Host] = {}


def host_at(netloc: bytes) -> Host:
    return _hosts.setdefault(netloc, Host())
