"""Renders the templates, with the filters and functions that they use."""

from typing import Any

from fastapi.responses import HTMLResponse

from service.forecasting.numerics.significance import FEWEST_PAIRS
from service.formatting import (
    chance_text,
    command,
    counted,
    number,
    period_text,
    range_text,
    signed,
)
from service.store.reports.outlooks import FEWEST_SPANS
from service.templating import new_environment
from service.web.pages import filters, wording
from service.web.pages.sparkline import sparkline
from service.web.pages.urls import series_url, url

_TEMPLATES = new_environment("service.web")
_TEMPLATES.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
_TEMPLATES.globals |= {
    "command": command,
    "url": url,
    "series_url": series_url,
    "range_text": range_text,
    "sparkline": sparkline,
    "FEWEST_PAIRS": FEWEST_PAIRS,
    "FEWEST_SPANS": FEWEST_SPANS,
    "PART_MEANINGS": wording.PART_MEANINGS,
}
_TEMPLATES.filters |= {
    "format_as": format,
    "number": number,
    "period": period_text,
    "signed": signed,
    "change": filters.change,
    "counted": counted,
    "duration": filters.duration,
    "from_now": filters.from_now,
    "is_undercovered": filters.is_undercovered,
    "min_to_max": filters.min_to_max,
    "share": filters.share,
    "tone": filters.tone,
    "utc_time": filters.utc_time,
    "basis": wording.basis,
    "chance": chance_text,
    "detector_title": wording.detector_title,
    "model_title": wording.model_title,
    "months_spanned": wording.months_spanned,
}


def render(template: str, status: int = 200, **context: Any) -> HTMLResponse:
    return HTMLResponse(_TEMPLATES.get_template(template).render(context), status)
