"""What remote sources share: time limits, secrets and conditional requests."""

import hashlib
import json
from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from http import HTTPStatus
from typing import TYPE_CHECKING, Annotated, Any
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field

from service.errors import FailedError, RefusedError
from service.series.calendars import Frequency
from service.sources.network.credentials import Secrets
from service.sources.network.hosts import LONGEST_WAIT
from service.sources.observations import Reading
from service.sources.providers.base import BaseSource, Context, Fetched, Read

if TYPE_CHECKING:
    from service.sources.network.download import Downloader

JsonObject = dict[str, Any]

_TIMEOUTS_PER_FETCH = 30
_LEAST_FOR_A_FETCH = 10.0
"""Seconds."""


def check_address(url: str) -> str:
    try:
        parts = urlsplit(url)
    except ValueError:
        raise ValueError("it is not a valid address") from None
    if parts.scheme not in ("http", "https") or not parts.netloc:
        raise ValueError("an address begins with https:// or http://")
    return url


Address = Annotated[str, AfterValidator(check_address)]
Pause = Annotated[
    float, Field(ge=0, le=60, description="Least seconds between requests to a host.")
]
VariableName = Annotated[str, Field(pattern=r"^[A-Z_][A-Z0-9_]*$")]


class RemoteSource(BaseSource):
    timeout: float = Field(
        30, gt=0, le=3600, description="Seconds to wait for the other side."
    )

    @property
    def longest_fetch(self) -> float:
        """`timeout` does not cover everything: not a name lookup, nor every driver."""
        return max(_TIMEOUTS_PER_FETCH * self.timeout, _LEAST_FOR_A_FETCH)

    def fetch(self, context: Context) -> Fetched:
        secrets = Secrets()
        with self._hiding(secrets):
            fetched = self.load(context, secrets)
        if fetched.read is None:
            return fetched
        return replace(fetched, read=partial(self._read, fetched.read, secrets))

    def _read(
        self, read: Read, secrets: Secrets, known: Mapping[str, Frequency]
    ) -> Reading:
        with self._hiding(secrets):
            return read(known)

    @contextmanager
    def _hiding(self, secrets: Secrets) -> Iterator[None]:
        """Puts the source's label on an error, and takes the secrets out."""
        try:
            yield
        except (FailedError, RefusedError) as error:
            from service.sources.tables.cells.grid import NotPricesError

            is_failure = isinstance(error, (FailedError, NotPricesError))
            kind = FailedError if is_failure else RefusedError
            # The cause is dropped, since a traceback would print its secrets.
            raise kind(f"{self.label}: {secrets.hide(str(error))}") from None

    @abstractmethod
    def load(self, context: Context, secrets: Secrets) -> Fetched:
        """Does the work of `fetch`. Every secret must be known to `secrets`."""


class WebSource(RemoteSource):
    retries: int = Field(
        3, ge=0, le=6, description="Further attempts after a failure that may pass."
    )
    pause: Pause = 0.1
    user_agent: str | None = Field(
        None, pattern=r"^[!-~]([ -~]*[!-~])?$", description="Instead of wavecast's own."
    )

    @property
    def longest_fetch(self) -> float:
        return (
            super().longest_fetch
            + _TIMEOUTS_PER_FETCH * self.pause
            + self.retries * LONGEST_WAIT
        )

    def downloader(self) -> "Downloader":
        from service.sources.network.download import Downloader

        return Downloader(self.timeout, self.retries, self.pause, self.user_agent)

    def fetch_file(
        self,
        downloader: "Downloader",
        url: str,
        name: str,
        context: Context,
        headers: Mapping[str, str] | None = None,
    ) -> Fetched:
        """Downloads a file, unless it and the settings are as at the last load."""
        from service.sources.files import read_content

        request = digest(
            json.dumps(
                [self.model_dump(mode="json"), url, dict(headers or {})], sort_keys=True
            )
        )
        earlier, _, stored = (context.validator or "").partition(" ")
        conditions = json.loads(stored) if earlier == request else {}
        reply = downloader.get(url, {**(headers or {}), **conditions})
        if reply.status == HTTPStatus.NOT_MODIFIED:
            if not conditions:
                raise FailedError(
                    "The server answered 304 Not Modified, though nothing was asked "
                    "about changes."
                )
            return Fetched(None, context.validator)
        validator = (
            f"{request} {json.dumps(reply.conditions)}" if reply.conditions else None
        )
        return Fetched(partial(read_content, reply.content, name, self), validator)


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def json_reply(downloader: "Downloader", url: str, key: str) -> JsonObject:
    """The reply as a JSON object that has `key`.

    A reply without it is an error that the server sent with status 200.
    """
    from service.sources.formats.json_table import error_in

    try:
        document = json.loads(downloader.get(url).content)
    except (ValueError, RecursionError):
        raise FailedError(
            "The server sent something other than JSON, probably an error page."
        ) from None
    if not isinstance(document, dict) or key not in document:
        reason = error_in(document) or "the server gives no reason."
        raise FailedError(f"The reply has no {key!r}: {reason}")
    return document


def all_pages(page_at: Callable[[int], tuple[object, object]]) -> list[JsonObject]:
    """The objects of all pages.

    `page_at(offset)` returns one page's objects and the total for all pages.
    """
    from service.sources.limits import check_shape

    objects: list[JsonObject] = []
    expected = None
    previous: object = None
    while expected is None or len(objects) < expected:
        page, total = page_at(len(objects))
        if not (
            isinstance(page, list)
            and all(isinstance(row, dict) for row in page)
            and str(total).isdecimal()
        ):
            raise FailedError("The reply is not laid out as the provider documents.")
        announced = int(str(total))
        if expected not in (None, announced):
            raise FailedError("The data changed between two pages. Try again.")
        expected = announced
        if not expected:
            raise FailedError("The provider has no rows for this request.")
        if not page or page == previous:
            raise FailedError(
                f"The provider sent {len(objects):,} of {expected:,} rows, and then no "
                "more."
            )
        check_shape(expected, len(page[0]))
        objects += page
        previous = page
    return objects
