"""Keys and passwords: taken from the environment, and kept out of every message."""

import os
import re
from urllib.parse import quote, quote_plus, unquote, urlsplit

from service.errors import FailedError

_VARIABLE = re.compile(r"\$\{(\w+)\}")
# Anything shorter is no secret, and hiding it would riddle a message with holes.
_SHORTEST = 4


class Secrets:
    """The secrets of one fetch. Providers repeat them in their errors, so messages pass through `hide`."""

    def __init__(self) -> None:
        self._texts: set[str] = set()

    def keep(self, secret: str) -> str:
        if len(secret) >= _SHORTEST:
            self._texts |= {
                secret,
                quote(secret, safe=""),
                quote_plus(secret),
                unquote(secret),
                repr(secret)[1:-1],
            }
        return secret

    def variable(self, name: str) -> str:
        if not (value := os.environ.get(name, "").strip()):
            raise FailedError(f"The environment variable {name} is not set.")
        return self.keep(value)

    def expand(self, template: str) -> str:
        """`template` with each `${NAME}` replaced by that environment variable."""
        return _VARIABLE.sub(lambda match: self.variable(match[1]), template)

    def hide(self, message: str) -> str:
        for secret in sorted(self._texts, key=len, reverse=True):
            message = message.replace(secret, "***")
        return message


def public_part(url: str) -> str:
    """An address without its user, password and query."""
    scheme, _, rest = url.partition("://")
    try:
        urlsplit(url).port  # noqa: B018 - a password with a bare / or ? ends up where the port should be
    except ValueError:
        rest = rest.rpartition("@")[2]
    host, slash, path = re.split(r"[?#;]", rest)[0].partition("/")
    return f"{scheme}://{host.rpartition('@')[2]}{slash}{path}"
