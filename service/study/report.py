"""A study as one HTML page that needs no other file and no network."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from service.forecasting.numerics.significance import SIGNIFICANCE
from service.study.results import Outcome, Study
from service.templating import new_environment


@dataclass(frozen=True)
class Summary:
    """A series' results over all horizons.

    Each ratio is the geometric mean of error ÷ naive's error. It is None if naive made
    no error.
    """

    calibration: float | None
    validation: float | None
    arima: float | None
    better: int
    """The number of horizons at which validation beats naive significantly."""
    worse: int
    tested: int


def verdict(
    error: float, other: float, p_value: float | None
) -> Literal["better", "worse", "unclear", "untested"]:
    if p_value is None:
        return "untested"
    if p_value >= SIGNIFICANCE:
        return "unclear"
    return "better" if error < other else "worse"


def summarise(outcomes: Sequence[Outcome]) -> Summary:
    def ratio(name: str) -> float | None:
        ratios = [
            getattr(row, f"{name}_error") / row.naive_error
            for row in outcomes
            if row.naive_error
        ]
        return math.prod(one ** (1 / len(ratios)) for one in ratios) if ratios else None

    verdicts = [
        verdict(row.validation_error, row.naive_error, row.p_validation_vs_naive)
        for row in outcomes
    ]
    return Summary(
        calibration=ratio("calibration"),
        validation=ratio("validation"),
        arima=ratio("arima"),
        better=verdicts.count("better"),
        worse=verdicts.count("worse"),
        tested=len(verdicts) - verdicts.count("untested"),
    )


def amount(value: float | None, like: float) -> str:
    """Formats `value` with the decimals that give `like` three significant digits.

    Using one `like` for a whole column lines it up.
    """
    decimals = max(0, 2 - math.floor(math.log10(like))) if like > 0 else 2
    return "–" if value is None else f"{value:,.{decimals}f}"


def p_text(p_value: float | None) -> str:
    if p_value is None:
        return "–"
    return "<0.001" if p_value < 0.001 else f"{p_value:.3f}"


def against_naive(ratio: float | None) -> str:
    if ratio is None:
        return "–"
    percent = round(100 * (ratio - 1))
    if percent == 0:
        return "the same"
    return f"{abs(percent)}% {'lower' if percent < 0 else 'higher'}"


def render_report(
    source: str, studies: Sequence[Study], left_out: Mapping[str, str]
) -> str:
    """The report's HTML.

    `source` names the file of prices. `left_out` gives the reason for each series that
    has no study.
    """
    # Imported here because matplotlib is slow to load, and only the report needs it.
    from service.study.charts import charts

    environment = new_environment("service.study")
    environment.filters |= {
        "amount": amount,
        "p_text": p_text,
        "against_naive": against_naive,
    }
    summaries = [summarise(study.outcomes) for study in studies]
    return environment.get_template("report.html").render(
        source=source,
        sections=list(zip(studies, summaries, strict=True)),
        overall=summarise([outcome for study in studies for outcome in study.outcomes]),
        design=studies[0].design,
        left_out=left_out,
        significance=SIGNIFICANCE,
        charts=charts,
        verdict=verdict,
    )
