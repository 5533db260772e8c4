"""HTTP with time limits, bounded retries and conditional requests."""

import json
import logging
import time
from collections.abc import Mapping
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from typing import Self

import httpx

from service.errors import FailedError
from service.sources import limits
from service.sources.formats.json_table import error_in

_TRANSIENT_STATUSES = {408, 423, 425, 429, 500, 502, 503, 504}
_LONGEST_WAIT = 120.0
_MOST_REDIRECTS = 10
# A server that trickles bytes never hits the time-out, so the whole reply has a limit
# too.
_TIMEOUTS_PER_REPLY = 10

# httpx logs each address that it requests, and providers want their key in the address.
_downloading: ContextVar[bool] = ContextVar("downloading", default=False)
for _name in ("httpx", "httpcore.http11"):
    logging.getLogger(_name).addFilter(lambda record: not _downloading.get())


@dataclass(frozen=True)
class Reply:
    status: int
    headers: Mapping[str, str]
    content: bytes
    url: str
    """After redirects. It may hold a secret."""

    @property
    def conditions(self) -> dict[str, str]:
        """The request headers that ask for the same thing only if it has changed."""
        asks = {"If-None-Match": "etag", "If-Modified-Since": "last-modified"}
        values = {ask: self.headers.get(name) for ask, name in asks.items()}
        return {
            ask: value for ask, value in values.items() if value and value.isascii()
        }


class Downloader:
    def __init__(self, timeout: float, retries: int, pause: float = 0.0) -> None:
        """`pause` is the least number of seconds between requests."""
        self._timeout, self._retries, self._pause = timeout, retries, pause
        self._last_request = -float("inf")
        self._client = httpx.Client(timeout=timeout, headers={"User-Agent": "wavecast"})

    def __enter__(self) -> Self:
        self._token = _downloading.set(True)
        return self

    def __exit__(self, *exception: object) -> None:
        self._client.close()
        _downloading.reset(self._token)

    def get(self, url: str, headers: Mapping[str, str] | None = None) -> Reply:
        """A reply with status 200 or 304, or else FailedError."""
        attempt = 0
        while True:
            attempt += 1
            wait = 2.0 ** (attempt - 1)
            try:
                reply = self._follow(url, headers or {})
            except (
                httpx.InvalidURL,
                httpx.UnsupportedProtocol,
                httpx.LocalProtocolError,
                UnicodeError,
            ):
                raise FailedError(
                    "The address, a redirect or a header is not valid."
                ) from None
            except httpx.TimeoutException:
                problem = (
                    f"The server did not answer in time (timeout = {self._timeout:g} s)"
                )
            except httpx.HTTPError as error:
                cause = str(error).rstrip(".") or type(error).__name__
                problem = f"The download failed: {cause}"
            else:
                if reply.status in (HTTPStatus.OK, HTTPStatus.NOT_MODIFIED):
                    return reply
                phrase = httpx.codes.get_reason_phrase(reply.status)
                problem = f"The server answered {reply.status} {phrase}"
                problem += _explanation(reply)
                if reply.status not in _TRANSIENT_STATUSES:
                    raise FailedError(f"{problem}.")
                wait = _retry_after(reply.headers.get("retry-after", ""), wait)
                if wait > _LONGEST_WAIT:
                    raise FailedError(
                        f"{problem}, and asks for a wait of {wait:,.0f} s. Try again "
                        "after that."
                    )
            if attempt > self._retries:
                raise FailedError(
                    f"{problem}; gave up after {attempt} attempts."
                    if attempt > 1
                    else f"{problem}."
                )
            time.sleep(wait)

    def _follow(self, address: str, headers: Mapping[str, str]) -> Reply:
        """Follows redirects, dropping our headers when the host changes.

        httpx itself would pass a header such as X-Api-Key on to the other host.
        """
        url = httpx.URL(address)
        for _ in range(_MOST_REDIRECTS + 1):
            reply = self._request(url, headers)
            if (
                reply.status not in (301, 302, 303, 307, 308)
                or "location" not in reply.headers
            ):
                return reply
            target = url.join(reply.headers["location"])
            if (target.scheme, target.netloc) != (url.scheme, url.netloc):
                headers = {
                    name: value
                    for name, value in headers.items()
                    if name.startswith("If-")
                }
            url = target
        raise FailedError(f"The server redirected more than {_MOST_REDIRECTS} times.")

    def _request(self, url: httpx.URL, headers: Mapping[str, str]) -> Reply:
        early = self._last_request + self._pause - time.monotonic()
        if early > 0:
            time.sleep(early)
        self._last_request = time.monotonic()
        deadline = self._last_request + _TIMEOUTS_PER_REPLY * self._timeout
        with self._client.stream("GET", url, headers=headers) as response:
            declared = response.headers.get("content-length", "")
            if declared.isdecimal():
                limits.check_size(int(declared))
            content = bytearray()
            for chunk in response.iter_bytes():
                content += chunk
                limits.check_size(len(content))
                if time.monotonic() > deadline:
                    raise httpx.ReadTimeout("too slow")
            return Reply(
                response.status_code, response.headers, bytes(content), str(url)
            )


def _retry_after(header: str, default: float) -> float:
    """Retry-After is a number of seconds or a date (RFC 9110, section 10.2.3)."""
    if header.strip().isdecimal():
        return float(header)
    try:
        moment = parsedate_to_datetime(header)
    except ValueError:
        return default
    moment = moment.replace(tzinfo=moment.tzinfo or UTC)
    return max((moment - datetime.now(UTC)).total_seconds(), 0.0)


def _explanation(reply: Reply) -> str:
    try:
        message = error_in(json.loads(reply.content))
    except (ValueError, RecursionError):
        return ""
    return f": {message.rstrip('.')}" if message else ""
