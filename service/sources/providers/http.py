"""Any file at an HTTP or HTTPS address."""

import re
from pathlib import PurePosixPath
from typing import Literal
from urllib.parse import unquote, urlsplit

from pydantic import Field, SecretStr, field_validator

from service.sources.network.credentials import Secrets, leading_variable, public_part
from service.sources.providers.base import Context, Fetched
from service.sources.providers.remote import WebSource, check_address, digest


class HttpSource(WebSource):
    """`${NAME}` in the address or a header stands for that environment variable."""

    type: Literal["http"]
    url: SecretStr
    headers: dict[str, SecretStr] = Field(default_factory=dict)

    @field_validator("url")
    @classmethod
    def _is_an_address(cls, url: SecretStr) -> SecretStr:
        if not leading_variable(url.get_secret_value()):
            check_address(url.get_secret_value())
        return url

    def describe(self) -> str:
        """A query may hold a key, so a short digest stands in for it."""
        url = self.url.get_secret_value()
        query = urlsplit(url).query
        place = re.split("[?#;]", url)[0] if leading_variable(url) else public_part(url)
        return place + (f" ({digest(query)[:6]})" if query else "")

    def load(self, context: Context, secrets: Secrets) -> Fetched:
        template = self.url.get_secret_value()
        url = secrets.keep_parts(secrets.expand_address(template))
        headers = {
            name: secrets.keep(secrets.expand(value.get_secret_value()))
            for name, value in self.headers.items()
        }
        for value in headers.values():  # a server quotes the token without its `Bearer`
            secrets.keep(value.rpartition(" ")[2])
        with self.downloader() as downloader:
            return self.fetch_file(
                downloader,
                url=url,
                name=_file_name(template),
                context=context,
                headers=headers,
            )


def _file_name(template: str) -> str:
    """It may name a series, so it never comes from a variable's value."""
    parts = urlsplit(template)
    name = PurePosixPath(unquote(parts.path)).name or parts.hostname or "download"
    variable = leading_variable(template)
    return variable if variable and "/" not in parts.path else name
