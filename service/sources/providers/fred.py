"""FRED, of the Federal Reserve Bank of St. Louis: its API with a key, its CSV download without."""

import os
from typing import Literal
from urllib.parse import urlencode

from pydantic import Field

from service.errors import FailedError
from service.sources.providers.base import Context, Fetched
from service.sources.providers.credentials import Secrets
from service.sources.providers.remote import (
    Address,
    VariableName,
    WebSource,
    all_pages,
    json_reply,
)

_PAGE_ROWS = 100_000  # the most that the API allows
_PAUSE = 0.5  # it allows 120 requests a minute


class FredSource(WebSource):
    type: Literal["fred"]
    id: str = Field(pattern=r"^\w+$")
    key_env: VariableName = "FRED_API_KEY"
    """If the default variable is unset, no key is used. A variable named here has to be set."""
    api_url: Address = "https://api.stlouisfed.org/fred"
    csv_url: Address = "https://fred.stlouisfed.org/graph/fredgraph.csv"

    def describe(self) -> str:
        return f"FRED {self.id}"

    def load(self, context: Context, secrets: Secrets) -> Fetched:
        if (
            "key_env" in self.model_fields_set
            or os.environ.get(self.key_env, "").strip()
        ):
            return self._from_api(context, secrets.variable(self.key_env))
        with self.downloader() as downloader:
            return self.fetch_file(
                downloader,
                f"{self.csv_url}?id={self.id.upper()}",
                self.id.upper(),
                context,
            )

    def _from_api(self, context: Context, key: str) -> Fetched:
        from service.sources.files import read_grid
        from service.sources.formats.json_table import grid_of

        name = self.id.upper()  # as the CSV download heads its column
        query = urlencode(
            {
                "series_id": name,
                "api_key": key,
                "file_type": "json",
                "limit": _PAGE_ROWS,
            }
        )
        with self.downloader(_PAUSE) as downloader:

            def page_at(offset: int) -> tuple[object, object]:
                url = f"{self.api_url.rstrip('/')}/series/observations?{query}&offset={offset}"
                reply = json_reply(downloader, url, "observations")
                return reply["observations"], reply.get("count")

            records = all_pages(page_at)
        if not all("date" in record and "value" in record for record in records):
            raise FailedError("An observation in the reply has no date or no value.")
        grid = grid_of(
            [
                {"series": name, "date": record["date"], "value": record["value"]}
                for record in records
            ]
        )
        options = self.model_copy(update={"decimal": "point", "columns": ()})
        return Fetched(read_grid(grid, name, options, context.known))
