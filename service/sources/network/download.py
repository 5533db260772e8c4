"""HTTP with time limits, bounded retries and conditional requests."""

import json
import logging
import re
import ssl
import time
from collections.abc import Mapping
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from importlib.metadata import version
from typing import Self

import httpx
from socksio import SOCKSError

from service.errors import FailedError
from service.sources import limits
from service.sources.formats.json_table import error_in
from service.sources.network.certificates import remedy, tls_context
from service.sources.network.hosts import LONGEST_WAIT, Host, host_at
from service.sources.network.proxies import Proxy, proxy_for

_TRANSIENT_STATUSES = {408, 423, 425, 429, 500, 502, 503, 504}
_BLOCKED_STATUSES = {403, 406}
_REDIRECTS = {301, 302, 303, 307, 308}
_MOST_REDIRECTS = 10
# A server that trickles bytes never hits the time-out, so the whole reply has a limit
# too.
_TIMEOUTS_PER_REPLY = 10
_LIBRARY_AGENT = f"python-httpx/{httpx.__version__}"
_TRUSTING_NONE = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
_UNKNOWN_AUTHORITY = {2, 18, 19, 20, 21}
"""OpenSSL's codes for a self-signed certificate, or one whose issuer it lacks."""
_BAD_LOGIN = re.compile("407|Invalid username")

# httpx logs each address that it requests, and providers want their key in the address.
_downloading: ContextVar[bool] = ContextVar("downloading", default=False)
for _name in ("httpx", "httpcore.http11", "httpcore.proxy", "httpcore.socks"):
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


class _AttemptError(Exception):
    """One attempt's failure."""

    def __init__(
        self,
        problem: str,
        *,
        may_pass: bool = True,
        may_be_the_agent: bool = False,
        wait: float | None = None,
    ) -> None:
        super().__init__(problem)
        self.may_pass = may_pass
        self.may_be_the_agent = may_be_the_agent
        self.wait = wait
        """The seconds that the server asks for."""


class Downloader:
    def __init__(
        self, timeout: float, retries: int, pause: float, user_agent: str | None
    ) -> None:
        """`pause` is the least number of seconds between requests to one host."""
        self._timeout, self._retries, self._pause = timeout, retries, pause
        self._user_agent = user_agent
        self._clients: dict[tuple[Proxy | None, str], httpx.Client] = {}

    def __enter__(self) -> Self:
        self._token = _downloading.set(True)
        return self

    def __exit__(self, *exception: object) -> None:
        for client in self._clients.values():
            client.close()
        _downloading.reset(self._token)

    def get(self, address: str, headers: Mapping[str, str] | None = None) -> Reply:
        """A reply with status 200 or 304, or else FailedError."""
        try:
            return self._retrying(httpx.URL(address), httpx.Headers(headers))
        except (
            httpx.InvalidURL,
            httpx.UnsupportedProtocol,
            httpx.LocalProtocolError,
            UnicodeError,
        ):
            raise FailedError(
                "The address, a redirect or a header is not valid."
            ) from None

    def _retrying(self, url: httpx.URL, headers: httpx.Headers) -> Reply:
        host = host_at(url.netloc)
        chosen = headers.get("user-agent", self._user_agent)
        agents = [chosen] if chosen else _usual_agents(host)
        attempt = 0
        while True:
            attempt += 1
            headers["User-Agent"] = agents[0]
            try:
                reply = self._follow(url, headers)
            except _AttemptError as failure:
                if failure.may_be_the_agent and len(agents) > 1:
                    del agents[0]
                    continue
                if not failure.may_pass or attempt > self._retries:
                    count = f"; gave up after {attempt} attempts" if attempt > 1 else ""
                    raise FailedError(f"{failure}{count}.") from None
                time.sleep(
                    2.0 ** (attempt - 1) if failure.wait is None else failure.wait
                )
            else:
                if not chosen:
                    host.prefers_library_agent = agents[0] == _LIBRARY_AGENT
                return reply

    def _follow(self, url: httpx.URL, headers: httpx.Headers) -> Reply:
        """Follows redirects, dropping the user's headers when the host changes.

        httpx itself would pass a header such as X-Api-Key on to the other host.
        """
        for _ in range(_MOST_REDIRECTS + 1):
            reply = self._request(url, headers)
            if reply.status not in _REDIRECTS or "location" not in reply.headers:
                _check_status(reply, host_at(url.netloc))
                return reply
            target = url.join(reply.headers["location"])
            if (target.scheme, target.netloc) != (url.scheme, url.netloc):
                headers = httpx.Headers(
                    {
                        name: value
                        for name, value in headers.items()
                        if name.startswith("if-") or name == "user-agent"
                    }
                )
            url = target
        raise FailedError(f"The server redirected more than {_MOST_REDIRECTS} times.")

    def _request(self, url: httpx.URL, headers: httpx.Headers) -> Reply:
        proxy = proxy_for(url)
        client = self._client(proxy, url.scheme)
        host_at(url.netloc).wait_for_turn(self._pause)
        deadline = time.monotonic() + _TIMEOUTS_PER_REPLY * self._timeout
        try:
            with client.stream("GET", url, headers=headers) as response:
                content = _content(response, deadline)
        except (httpx.UnsupportedProtocol, httpx.LocalProtocolError):
            raise
        except (httpx.HTTPError, SOCKSError) as error:
            raise _network_failure(error, proxy, self._timeout) from None
        return Reply(response.status_code, response.headers, content, str(url))

    def _client(self, proxy: Proxy | None, scheme: str) -> httpx.Client:
        if (proxy, scheme) not in self._clients:
            through = None
            if proxy:
                context = tls_context() if proxy.url.scheme == "https" else None
                through = httpx.Proxy(proxy.url, ssl_context=context)
            self._clients[proxy, scheme] = httpx.Client(
                timeout=self._timeout,
                proxy=through,
                # Loading the authorities takes time, and plain HTTP needs none.
                verify=tls_context() if scheme == "https" else _TRUSTING_NONE,
                trust_env=False,
            )
        return self._clients[proxy, scheme]


def _usual_agents(host: Host) -> list[str]:
    """Some firewalls stall or refuse a user agent that they do not know."""
    agents = [f"wavecast/{version('wavecast')}", _LIBRARY_AGENT]
    return agents[::-1] if host.prefers_library_agent else agents


def _content(response: httpx.Response, deadline: float) -> bytes:
    declared = response.headers.get("content-length", "")
    if declared.isdecimal():
        limits.check_size(int(declared))
    content = bytearray()
    for chunk in response.iter_bytes():
        content += chunk
        limits.check_size(len(content))
        if time.monotonic() > deadline:
            raise httpx.ReadTimeout("too slow")
    return bytes(content)


def _check_status(reply: Reply, host: Host) -> None:
    if reply.status in (HTTPStatus.OK, HTTPStatus.NOT_MODIFIED):
        return
    is_proxy = reply.status == HTTPStatus.PROXY_AUTHENTICATION_REQUIRED
    phrase = httpx.codes.get_reason_phrase(reply.status)
    problem = (
        f"The {'proxy' if is_proxy else 'server'} answered {reply.status} {phrase}"
    )
    problem += _explanation(reply)
    if reply.status not in _TRANSIENT_STATUSES:
        raise _AttemptError(
            problem, may_pass=False, may_be_the_agent=reply.status in _BLOCKED_STATUSES
        )
    wait = _retry_after(reply.headers.get("retry-after", ""))
    if wait and wait > LONGEST_WAIT:
        raise FailedError(
            f"{problem}, and asks for a wait of {wait:,.0f} s. Try again after that."
        )
    if wait and reply.status == HTTPStatus.TOO_MANY_REQUESTS:
        host.leave_alone(wait)
    raise _AttemptError(problem, wait=wait)


def _network_failure(
    error: Exception, proxy: Proxy | None, timeout: float
) -> Exception:
    route = f" through the proxy in {proxy.variable}" if proxy else ""
    if isinstance(error, httpx.TimeoutException):
        return _AttemptError(
            f"The server did not answer in time{route} (timeout = {timeout:g} s)",
            may_be_the_agent=isinstance(error, httpx.ReadTimeout),
        )
    cause: BaseException | None = error
    while cause and not isinstance(cause, ssl.SSLCertVerificationError):
        cause = cause.__cause__ or cause.__context__
    if isinstance(cause, ssl.SSLCertVerificationError):
        advice = f" {remedy()}" if cause.verify_code in _UNKNOWN_AUTHORITY else ""
        return FailedError(
            f"The certificate received{route} is not trusted: "
            f"{cause.verify_message.rstrip('.')}.{advice}"
        )
    reason = str(error).rstrip(".") or type(error).__name__
    return _AttemptError(
        f"The download{route} failed: {reason}",
        # Repeating a wrong password can lock a company account.
        may_pass=not (isinstance(error, httpx.ProxyError) and _BAD_LOGIN.match(reason)),
        may_be_the_agent=isinstance(error, httpx.ReadError | httpx.RemoteProtocolError),
    )


def _retry_after(header: str) -> float | None:
    """Retry-After is a number of seconds or a date (RFC 9110, section 10.2.3)."""
    if header.strip().isdecimal():
        return float(header)
    try:
        moment = parsedate_to_datetime(header)
    except ValueError:
        return None
    moment = moment.replace(tzinfo=moment.tzinfo or UTC)
    return max((moment - datetime.now(UTC)).total_seconds(), 0.0)


def _explanation(reply: Reply) -> str:
    try:
        message = error_in(json.loads(reply.content))
    except (ValueError, RecursionError):
        return ""
    return f": {message.rstrip('.')}" if message else ""
