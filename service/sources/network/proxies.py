"""Which proxy, if any, the environment names for an address.

httpx's own reading of NO_PROXY fails on IPv6 entries, and ignores ranges of addresses.
"""

import re
from dataclasses import dataclass, field
from ipaddress import ip_address, ip_network
from urllib.request import getproxies

import httpx

from service.errors import FailedError

_SCHEMES = ("http", "https", "socks5", "socks5h")
_HOST_AND_PORT = re.compile(r"(\[.*\]|[^:]*):(\d+)")


@dataclass(frozen=True)
class Proxy:
    variable: str
    """Messages name this, because the address may hold a password."""
    url: httpx.URL = field(repr=False)


def proxy_for(url: httpx.URL) -> Proxy | None:
    settings = getproxies()
    exemptions = re.split(r"[,\s]+", settings.get("no", "").lower())
    key = url.scheme if url.scheme in settings else "all"
    if key not in settings or any(_exempts(one, url) for one in exemptions if one):
        return None
    variable = f"{key.upper()}_PROXY"
    address = re.sub("^socks://", "socks5://", settings[key].strip())
    try:
        proxy = httpx.URL(address if "://" in address else f"http://{address}")
    except httpx.InvalidURL:
        proxy = httpx.URL()
    # After an unescaped / ? or # in the password, the host would be part of the login.
    if proxy.scheme not in _SCHEMES or not proxy.host or _has_late_login(address):
        raise FailedError(
            f"{variable} is not an address like http://user:password@host:3128 or "
            "socks5://host:1080. In a password, write / ? and # as %2F, %3F and %23."
        )
    return Proxy(variable, proxy)


def _has_late_login(address: str) -> bool:
    return bool(re.search(r"[/?#].*@", address.split("://", 1)[-1]))


def _exempts(entry: str, url: httpx.URL) -> bool:
    """An entry is `*`, a domain, an IP address or a range, perhaps with a port."""
    if entry == "*":
        return True
    scheme, _, entry = entry.rpartition("://")
    if scheme not in ("", "all", url.scheme):
        return False
    with_port = _HOST_AND_PORT.fullmatch(entry)
    if with_port:
        entry = with_port[1]
        if int(with_port[2]) != (url.port or (443 if url.scheme == "https" else 80)):
            return False
    try:
        host = ip_address(url.host)
    except ValueError:
        domain = entry.lstrip("*").strip(".")
        return f".{url.host.rstrip('.')}".endswith(f".{domain}")
    try:
        return host in ip_network(re.sub(r"[\[\]]", "", entry), strict=False)
    except ValueError:
        return False
