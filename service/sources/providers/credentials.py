"""Keys and passwords: taken from the environment, and kept out of every message."""

import os
import re
from urllib.parse import quote, quote_plus, unquote, urlsplit

from service.errors import FailedError

_VARIABLE = re.compile(r"\$\{(\w+)\}")
# Shorter texts are not treated as secrets: hiding them would garble ordinary words.
_SHORTEST = 4


class Secrets:
    """The secrets used in one fetch.

    Providers repeat them in their errors, so every message goes through `hide`.
    """

    def __init__(self) -> None:
        self._texts: set[str] = set()

    def keep(self, secret: str) -> str:
        """Remembers a secret, in each form that a message may quote, and returns it."""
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
        value = os.environ.get(name, "").strip()
        if not value:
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
        # This fails if a password has an unescaped / or ?, as it is then taken for the
        # port.
        urlsplit(url).port  # noqa: B018
    except ValueError:
        rest = rest.rpartition("@")[2]
    host, slash, path = re.split(r"[?#;]", rest)[0].partition("/")
    return f"{scheme}://{host.rpartition('@')[2]}{slash}{path}"
