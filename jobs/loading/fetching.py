"""Fetches several sources at once, and hands them over one at a time.

They are handed over in the order listed, except that a slow one is passed over until
it has arrived. Each is locked from its fetch to the end of its load, so that another
process never stores an older download over a newer one.
"""

import hashlib
import threading
import time
import zlib
from collections.abc import Callable, Generator, Sequence

from sqlalchemy import Connection

from jobs.running.runtime import Runtime, now
from service.errors import FailedError
from service.sources.providers.base import BaseSource, Context, Fetched
from service.store.database import locks
from service.store.prices import fetch_cache

_PATIENCE = 3.0
"""Seconds for which a source holds up those listed after it."""
_LONG_WAIT = 10.0
"""Seconds for which a source holds up other work."""
_MOST_AT_ONCE = 6
"""Sources being fetched or waiting to be loaded, not counting the slow ones."""
_POLL_INTERVAL = 0.1

Meanwhile = Callable[[Sequence[BaseSource]], None]
"""Work to do if only slow sources are left. It is called once, and told which."""


class Fetch:
    """One source, on its way."""

    def __init__(self, source: BaseSource, awaits_its_turn: bool = False) -> None:
        self.source, self.started = source, now()
        # Two entries may read one address in different ways, under one label.
        options = hashlib.sha256(source.model_dump_json().encode()).hexdigest()[:12]
        self.cache_key = f"{source.label} {options}"
        self.lock_key = zlib.crc32(source.label.encode()) >> 1
        self.validator: str | None = None
        """From the source's last successful load."""
        self.is_out_of_turn = False
        """Whether a source listed before it is still to come."""
        self.awaits_its_turn = awaits_its_turn
        """Set this, and it is fetched again after all those listed before it."""
        self.is_locked = False
        self._since = time.monotonic()
        self._outcome: Fetched | Exception | None = None

    def start(self, context: Context, arrival: threading.Event) -> None:
        def fetch() -> None:
            try:
                self._outcome = self.source.fetch(context)
            except Exception as error:
                self._outcome = error
            arrival.set()

        self.is_locked, self.validator = True, context.validator
        self.started, self._since = now(), time.monotonic()
        # It only fetches, so it can be abandoned. As a daemon it cannot delay an exit.
        threading.Thread(target=fetch, name="fetch", daemon=True).start()

    @property
    def is_over(self) -> bool:
        hangs = self.is_locked and self.has_taken(self.source.longest_fetch)
        return self._outcome is not None or hangs

    @property
    def is_slow(self) -> bool:
        return not self.is_over and self.has_taken(_PATIENCE)

    def result(self) -> Fetched:
        if self._outcome is None:
            raise FailedError(
                f"It had not arrived after {self.source.longest_fetch:,.0f} s."
            )
        if isinstance(self._outcome, Exception):
            raise self._outcome
        return self._outcome

    def has_taken(self, seconds: float) -> bool:
        return time.monotonic() - self._since > seconds


def fetch_all(runtime: Runtime, meanwhile: Meanwhile | None = None) -> Generator[Fetch]:
    """Close the iterator when done with it: that frees the locks."""
    # Forecasts come after all prices, since they need their series to be stored.
    sources = sorted(runtime.config.sources, key=lambda one: bool(one.forecasts_by))
    underway: list[Fetch] = []
    arrival = threading.Event()
    with locks.holder(runtime.engine) as holder:
        while sources or underway:
            if runtime.stopping.is_set():
                raise KeyboardInterrupt
            arrival.clear()
            while sources and sum(map(_takes_a_place, underway)) < _MOST_AT_ONCE:
                source = sources.pop(0)
                underway.append(Fetch(source, bool(source.forecasts_by)))
            underway[0].awaits_its_turn = False
            for waiting in underway:
                if not (waiting.is_locked or waiting.awaits_its_turn):
                    _start_if_free(waiting, runtime, holder, arrival)
            fetch = next(filter(_takes_a_place, underway), None)
            if meanwhile and not fetch and underway[0].has_taken(_LONG_WAIT):
                meanwhile([one.source for one in underway])
                meanwhile = None
            if fetch is None or not fetch.is_over:
                arrival.wait(_POLL_INTERVAL)
                continue
            position = underway.index(fetch)
            fetch.is_out_of_turn = position > 0
            yield fetch
            locks.release(holder, locks.Lock.SOURCE, fetch.lock_key)
            if fetch.awaits_its_turn:
                underway[position] = Fetch(fetch.source, awaits_its_turn=True)
            else:
                del underway[position]


def _takes_a_place(fetch: Fetch) -> bool:
    return not (fetch.is_slow or fetch.awaits_its_turn)


def _start_if_free(
    fetch: Fetch, runtime: Runtime, holder: Connection, arrival: threading.Event
) -> None:
    if locks.take(holder, locks.Lock.SOURCE, fetch.lock_key):
        validator = fetch_cache.load(holder, fetch.cache_key)
        fetch.start(Context(runtime.config.folder, validator), arrival)
