"""Who may see the pages: anyone on this machine, or anyone with the password."""

import base64
import ipaddress
import re
import secrets
from dataclasses import dataclass

from pydantic import SecretStr
from pydantic_settings import BaseSettings, SettingsConfigDict
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response

from service.errors import RefusedError

PASSWORD_VARIABLE = "WAVECAST_WEB_PASSWORD"

_HOST_HEADER = re.compile(r"(?:\[(?P<v6>[^\]]+)\]|(?P<name>[^:]+))(?::\d*)?")


class _Environment(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="WAVECAST_", env_ignore_empty=True)

    web_password: SecretStr | None = None


@dataclass(frozen=True)
class Access:
    """Without a password, only requests addressed to a loopback name are answered.

    This prevents DNS rebinding, in which another site points its own name at 127.0.0.1
    to read our pages. A password prevents it too, because browsers keep credentials per
    host name. So with a password any name is accepted, such as a proxy's.
    """

    password: SecretStr | None = None

    def refusal(self, request: Request) -> Response | None:
        """The response that refuses the request, or None if it is allowed."""
        if self.password is None:
            host = _HOST_HEADER.fullmatch(request.headers.get("host", ""))
            if host and is_loopback(host["v6"] or host["name"]):
                return None
            return PlainTextResponse(
                "These pages answer only to localhost. "
                f"To reach them by another name, set {PASSWORD_VARIABLE}.",
                status_code=400,
            )
        expected = self.password.get_secret_value().encode(errors="surrogateescape")
        offered = _offered_password(request.headers.get("authorization", ""))
        is_public = request.scope["path"] == "/healthz"
        if is_public or secrets.compare_digest(offered, expected):
            return None
        return PlainTextResponse(
            "Give the password, with any user name, or send it as a bearer token.",
            status_code=401,
            headers={"WWW-Authenticate": 'Basic realm="wavecast", charset="UTF-8"'},
        )


def access_for(host: str) -> Access:
    """The access rule for listening on `host`, with the environment's password."""
    password = _Environment().web_password
    if password is None and not is_loopback(host):
        raise RefusedError(
            f"On {host or 'every address'} other machines can reach the web pages, "
            f"so they need a password. Set {PASSWORD_VARIABLE}, "
            "or leave out --host to serve this machine alone."
        )
    return Access(password)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower().removesuffix(".") == "localhost"


def _offered_password(authorization: str) -> bytes:
    scheme, _, credentials = authorization.partition(" ")
    # Headers arrive decoded as Latin-1, so this gives back the bytes that were sent.
    sent = credentials.strip().encode("latin-1")
    if scheme.lower() == "bearer":
        return sent
    if scheme.lower() != "basic":
        return b""
    try:
        return base64.b64decode(sent).partition(b":")[2]
    except ValueError:
        return b""
