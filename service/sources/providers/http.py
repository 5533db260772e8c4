"""Any file at an HTTP or HTTPS address."""

from pathlib import PurePosixPath
from typing import Literal
from urllib.parse import unquote, urlsplit

from pydantic import Field, SecretStr, field_validator

from service.sources.providers.base import Context, Fetched
from service.sources.providers.credentials import Secrets, public_part
from service.sources.providers.remote import WebSource, check_address, digest


class HttpSource(WebSource):
    """`${NAME}` in the address or a header stands for that environment variable."""

    type: Literal["http"]
    url: SecretStr
    headers: dict[str, SecretStr] = Field(default_factory=dict)

    @field_validator("url")
    @classmethod
    def _is_an_address(cls, url: SecretStr) -> SecretStr:
        check_address(url.get_secret_value())
        return url

    def describe(self) -> str:
        """A query may hold a key, so a short digest stands in for it."""
        url = self.url.get_secret_value()
        query = urlsplit(url).query
        return public_part(url) + (f" ({digest(query)[:6]})" if query else "")

    def load(self, context: Context, secrets: Secrets) -> Fetched:
        template = self.url.get_secret_value()
        parts = urlsplit(template)
        for secret in (
            parts.password or "",
            *(pair.partition("=")[2] for pair in parts.query.split("&")),
        ):
            secrets.keep(secret)
        headers = {
            name: secrets.keep(secrets.expand(value.get_secret_value()))
            for name, value in self.headers.items()
        }
        for value in headers.values():  # a server quotes the token without its `Bearer`
            secrets.keep(value.rpartition(" ")[2])
        name = PurePosixPath(unquote(parts.path)).name or parts.hostname or "download"
        with self.downloader() as downloader:
            return self.fetch_file(
                downloader,
                url=secrets.expand(template),
                name=name,
                context=context,
                headers=headers,
            )
