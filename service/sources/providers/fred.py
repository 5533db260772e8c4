"""FRED, of the Federal Reserve Bank of St. Louis.

Its API is used if there is a key, and its CSV download otherwise.
"""

import os
from functools import partial
from typing import Literal
from urllib.parse import urlencode

from pydantic import Field

from service.errors import FailedError
from service.sources.network.credentials import Secrets
from service.sources.providers.base import Context, Fetched
from service.sources.providers.remote import (
    Address,
    Pause,
    VariableName,
    WebSource,
    all_pages,
    json_reply,
)

_PAGE_ROWS = 100_000  # the most that the API allows


class FredSource(WebSource):
    type: Literal["fred"]
    id: str = Field(pattern=r"^\w+$")
    key_env: VariableName = "FRED_API_KEY"
    """A variable named here must be set. The default may be unset: no key is used."""
    api_url: Address = "https://api.stlouisfed.org/fred"
    csv_url: Address = "https://fred.stlouisfed.org/graph/fredgraph.csv"
    pause: Pause = 0.55
    """It allows two requests a second."""

    def describe(self) -> str:
        return f"FRED {self.id}"

    def load(self, context: Context, secrets: Secrets) -> Fetched:
        if (
            "key_env" in self.model_fields_set
            or os.environ.get(self.key_env, "").strip()
        ):
            return self._from_api(secrets.variable(self.key_env))
        with self.downloader() as downloader:
            return self.fetch_file(
                downloader,
                url=f"{self.csv_url}?id={self.id.upper()}",
                name=self.id.upper(),
                context=context,
            )

    def _from_api(self, key: str) -> Fetched:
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
        url = f"{self.api_url.rstrip('/')}/series/observations?{query}"
        with self.downloader() as downloader:

            def page_at(offset: int) -> tuple[object, object]:
                reply = json_reply(downloader, f"{url}&offset={offset}", "observations")
                return reply["observations"], reply.get("count")

            objects = all_pages(page_at)
        if not all("date" in row and "value" in row for row in objects):
            raise FailedError("An observation in the reply has no date or no value.")
        grid = grid_of(
            [
                {"series": name, "date": row["date"], "value": row["value"]}
                for row in objects
            ]
        )
        options = self.model_copy(update={"decimal": "point", "columns": ()})
        return Fetched(partial(read_grid, grid, name, options))
