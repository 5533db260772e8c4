"""The World Bank's monthly commodity prices."""

import html
import re
from typing import Literal
from urllib.parse import urljoin

from service.errors import FailedError
from service.sources.network.credentials import Secrets
from service.sources.providers.base import Context, Fetched
from service.sources.providers.remote import Address, WebSource

_WORKBOOK = "CMO-Historical-Data-Monthly.xlsx"
_LINK = re.compile(
    r"""href\s*=\s*["']([^"']*CMO-Historical-Data-Monthly[^"'/]*?\.xlsx[^"']*)["']""",
    re.IGNORECASE,
)


class PinkSheetSource(WebSource):
    """Looks up the workbook's link on every fetch.

    The workbook moves, and its old addresses keep serving outdated data.
    """

    type: Literal["pink_sheet"]
    page: Address = "https://www.worldbank.org/en/research/commodity-markets"

    def describe(self) -> str:
        return "World Bank Pink Sheet"

    def load(self, context: Context, secrets: Secrets) -> Fetched:
        with self.downloader() as downloader:
            page = downloader.get(self.page)
            link = _LINK.search(page.content.decode(errors="replace"))
            if not link:
                raise FailedError(
                    f"The page has no link to {_WORKBOOK}. If it has moved, set `page` "
                    "to its new address."
                )
            return self.fetch_file(
                downloader,
                url=urljoin(page.url, html.unescape(link[1]).strip()),
                name=_WORKBOOK,
                context=context,
            )
