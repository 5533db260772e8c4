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
    _queue: threading.Lock = field(default_factory=threading.Lock)
    """Held by the request that goes next, so that later ones do not overtake it."""

    def wait_for_turn(self, pause: float) -> None:
        """Returns when a request may go. The next may go `pause` seconds later."""
        with self._queue:
            while (wait := self._free_at - time.monotonic()) > 0:
                time.sleep(wait)
            self.leave_alone(pause)

    def leave_alone(self, seconds: float) -> None:
        """Holds back every source's requests."""
        with self._lock:
            self._free_at = max(self._free_at, time.monotonic() + seconds)


_hosts: dict[bytes, Host] = {}


def host_at(netloc: bytes) -> Host:
    return _hosts.setdefault(netloc, Host())
