"""Keys and passwords: taken from the environment, and kept out of every message."""

import os
import re
from urllib.parse import quote, unquote, urlsplit

from service.errors import FailedError

_VARIABLE = re.compile(r"\$\{(\w+)\}")
# Shorter texts are not treated as secrets: hiding them would garble ordinary words.
_SHORTEST = 4
# What a value looks like after someone has escaped it: no delimiter is left, and each %
# stands for a space, a punctuation mark or a byte beyond ASCII.
_ESCAPED = re.compile(
    r"([^%/?#@&:\s]|%(2[0-9a-f]|3[a-f]|[46]0|[57][b-e]|5f|[89a-f][0-9a-f]))*",
    re.IGNORECASE,
)
_OWN_QUERY = re.compile(r"\?[\w.$-]+=")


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
                _quote(secret),
                _quote(secret).replace("%20", "+"),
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

    def expand_address(self, template: str) -> str:
        """Like `expand`, but escapes each value as its place in the address needs."""
        address, done = "", 0
        for match in _VARIABLE.finditer(template):
            address += template[done : match.start()]
            done = match.end()
            address += _for_its_place(self.variable(match[1]), address, template[done:])
        return address + template[done:]

    def keep_parts(self, address: str) -> str:
        """Remembers an address's password and query values, and returns it."""
        rest, _, query = address.partition("://")[2].partition("?")
        login = rest.partition("/")[0].rpartition("@")[0]
        self.keep(login.partition(":")[2])
        for pair in query.split("&"):
            self.keep(pair.partition("=")[2])
        return address

    def hide(self, message: str) -> str:
        for secret in sorted(self._texts, key=len, reverse=True):
            message = message.replace(secret, "***")
        return message


def leading_variable(template: str) -> str | None:
    """The name of the variable with which an address begins, if there is one."""
    match = _VARIABLE.match(template)
    return match[1] if match else None


def _for_its_place(value: str, before: str, after: str) -> str:
    """A user, a password or a query's value is text, so it is escaped.

    A whole address, a host, a path or a whole query keeps its own delimiters.
    """
    _, has_scheme, rest = before.partition("://")
    if not has_scheme:
        return value
    if "?" in rest:
        is_value = "=" in re.split("[?&]", rest)[-1]
        return _as_text(value) if is_value else value
    if "/" in rest:
        value = value.replace("#", "%23")
        return value if _OWN_QUERY.search(value) else value.replace("?", "%3F")
    if "@" not in re.split("[/?#]", after)[0]:
        return value
    is_whole_login = not rest and after.startswith("@")
    parts = value.split(":", 1) if is_whole_login else [value]
    return ":".join(map(_as_text, parts))


def _as_text(value: str) -> str:
    """Release 0.1.0 escaped nothing, so users may have done it. That is left alone."""
    is_escaped = (
        "%" in value and _ESCAPED.fullmatch(value) and "\ufffd" not in unquote(value)
    )
    return value if is_escaped else _quote(value)


def _quote(text: str) -> str:
    return quote(text, safe="", errors="surrogateescape")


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
