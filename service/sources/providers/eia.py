"""The US Energy Information Administration's API, version 2."""

from functools import partial
from typing import Literal
from urllib.parse import urlencode

from pydantic import Field

from service.errors import FailedError, RefusedError
from service.series.calendars import Frequency
from service.sources.network.credentials import Secrets
from service.sources.options import Name
from service.sources.providers.base import Context, Fetched
from service.sources.providers.remote import (
    Address,
    Pause,
    VariableName,
    WebSource,
    all_pages,
    json_reply,
)

_PAGE_ROWS = 5000  # the most that the API sends
_PROJECTIONS = ("steo", "aeo", "ieo")
"""The routes of the short-term, annual and international outlooks."""
_NO_VALUE = (
    "Not Applicable",
    "Not Available",
    "Not Meaningful",
    "No Data Reported",
    "Withheld",
    "NM",
)


class EiaSource(WebSource):
    type: Literal["eia"]
    route: str = Field(pattern=r"^[\w/-]+$", description="Such as petroleum/pri/spt.")
    frequency: Frequency = Field(
        description="Which of the route's frequencies to ask for."
    )
    facets: dict[str, tuple[Name, ...]] = Field(default_factory=dict)
    data: Name = Field("value", description="The route's data column.")
    key_env: VariableName = "EIA_API_KEY"
    api_url: Address = "https://api.eia.gov/v2"
    pause: Pause = 0.25

    def describe(self) -> str:
        chosen = ",".join(value for values in self.facets.values() for value in values)
        return f"EIA {self._route} {self.frequency} {chosen}".strip()

    def load(self, context: Context, secrets: Secrets) -> Fetched:
        from service.sources.files import read_grid
        from service.sources.formats.json_table import grid_of

        is_projection = self._route.lower().partition("/")[0] in _PROJECTIONS
        if is_projection and not self.forecasts_by:
            raise RefusedError(
                "This route holds EIA's projections, which are not prices, and does "
                "not mark where the prices end. Take prices from a route such as "
                'petroleum/pri/spt, or set forecasts_by = "EIA" and made_on = "today".'
            )
        query = self._query(secrets.variable(self.key_env))
        url = f"{self.api_url.rstrip('/')}/{self._route}/data/?{query}"
        with self.downloader() as downloader:

            def page_at(offset: int) -> tuple[object, object]:
                reply = json_reply(downloader, f"{url}&offset={offset}", "response")
                response = reply["response"]
                if not isinstance(response, dict):
                    return None, None
                return response.get("data"), response.get("total")

            objects = all_pages(page_at)
        # Rows that tie in the sort order can swap between requests. Then one arrives
        # twice and the other not at all.
        if len({repr(row) for row in objects}) < len(objects):
            raise FailedError(
                "The pages overlap, so rows are missing. List the wanted series under "
                "`facets`."
            )
        options = self.model_copy(
            update={
                "decimal": "point",
                "columns": (self.data,),
                "date_column": "period",
                "missing": (*self.missing, *_NO_VALUE),
            }
        )
        stem = "EIA " + self._route.replace("/", " ")
        if "series" not in objects[0] and self.facets and not self.series_column:
            objects = [
                {
                    "series": " ".join(str(row.get(facet)) for facet in self.facets),
                    **row,
                }
                for row in objects
            ]
        return Fetched(partial(read_grid, grid_of(objects), stem, options))

    @property
    def _route(self) -> str:
        return self.route.strip("/").removeprefix("v2/").removesuffix("/data")

    def _query(self, key: str) -> str:
        pairs = [
            ("api_key", key),
            ("frequency", self.frequency),
            ("data[0]", self.data),
            ("length", str(_PAGE_ROWS)),
        ]
        pairs += [
            (f"facets[{facet}][]", value)
            for facet, values in self.facets.items()
            for value in values
        ]
        for position, column in enumerate(["period", *self.facets]):
            pairs += [
                (f"sort[{position}][column]", column),
                (f"sort[{position}][direction]", "asc"),
            ]
        return urlencode(pairs)
