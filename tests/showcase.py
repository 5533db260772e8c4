"""A database with rows in every view.

No model is fitted. Every figure follows from the constants below.
"""

import json
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, date, datetime

import numpy as np

from jobs.running.outside_scores import score_outside
from service.forecasting.numerics.quantiles import LEVELS
from service.forecasting.publishing.decomposition import Decomposition
from service.forecasting.state import (
    Choice,
    DriftBaseline,
    Evidence,
    Flag,
    Forecast,
    Issue,
    Outlook,
    Selection,
    SpanForecast,
)
from service.series.calendars import Calendar, Frequency
from service.series.outside import OutsideForecasts
from service.series.spans import spans_from
from service.series.timeline import Timeline
from service.store.database.connection import Location, open_database
from service.store.operations import failures, runs
from service.store.operations.failures import Work
from service.store.outside import editions
from service.store.prices import catalogue, price_flags, prices
from service.store.prices.changes import log_change
from service.store.prices.settings import StoredSettings, save_settings
from service.store.results import flags, outlooks, selections
from service.store.results.issues import SeriesIssues, save_decompositions, save_issues
from service.store.scores.update import Scoring, update_scores
from tests.conftest import new_database
from tests.series import months, weekdays

# 60 months to 2024-12, and three more that have no price yet. The price rises by 12,
# 12, 12, 4, and then the pattern repeats.
MONTHS = months(63, "2020-01")
RISING = 1000.0 + 10 * np.arange(63) + 2 * (np.arange(63) % 4)
FIRST_ORIGIN, FIRST_LIVE, LAST_ORIGIN = 19, 51, 59
WINDOW = 12

# Each model's errors by horizon, as multiples of naive's. The published forecast beats
# naive at the first horizon only.
ERROR_RATIOS = {
    "published": (0.5, 1.5, 1.5),
    "naive": (1, 1, 1),
    "wavelet_arima": (2, 2, 2),
}
HALF_WIDTH_80, HALF_WIDTH_95 = 5, 40
WAVELET = (
    "wavelet_arima(transform=modwt,wavelet=haar,levels=1,padding=reflection,window=100)"
)

# Every outlook is 10 above the origin's price, and its quantiles are evenly spread over
# 100 to either side. So copper's latest is 1,606, and exceeds 1,656 one time in four.
OUTLOOK_RISE, OUTLOOK_HALF_WIDTH = 10, 100
BUDGET = {"2025": 1656, "2026": 9000, "2025-Q1": 1556}
FORMULA = "copper + [a/b] + 0 * lag(copper, 1) * removed"

MARKUP = '</script><img src=x onerror="alert(1)">'
# On the 5th of each month it forecasts copper's next three prices, and misses by this.
BANK, BANK_ERROR = f"Bank {MARKUP}", 1.0
AWKWARD_NAMES = (
    "<script>alert(1)</script>",
    "a/b",
    "Café, 5%",
    "=1+1",
    "..",
    "why?#&",
    "it's\nbroken",
)
HEALTHY = (*AWKWARD_NAMES, "brent", "brent_monthly", "lone", "paused", "wire", "zero")
# In order of urgency: failing, flagged, stale.
TROUBLED = ("tin", "copper", "aluminium")


@contextmanager
def showcase(server_url):
    """Yields the database's URL."""
    with new_database(server_url) as url:
        with (
            open_database(Location(database_url=url)) as engine,
            engine.begin() as connection,
        ):
            _add_copper(connection)
            _add_the_bank(connection)
            _add_the_others(connection)
        yield url


def _add_copper(connection):
    copper = _add(
        connection,
        "copper",
        RISING,
        unit="USD/t",
        first_origin=FIRST_ORIGIN,
        budget=BUDGET,
    )
    for value in (999.0, 1000.5):
        change = prices.PriceChange(
            "copper", Frequency.MONTHLY, None, MONTHS[:1], np.array([value]), MONTHS[:1]
        )
        prices.save_prices(connection, [change], "test", date(2026, 1, 1))
    selections.save_selection(
        connection, copper.id, None, _selection(FIRST_ORIGIN, "first selection")
    )
    selections.save_selection(connection, copper.id, None, _selection(40, "drift"))
    past = Flag(
        model="wavelet_arima",
        detector="error",
        kind="replay",
        period=MONTHS[40],
        statistic=5.5,
        threshold=5.0,
        message="It missed.",
        reselected=MONTHS[40],
        resolved=MONTHS[44],
    )
    open_now = Flag(
        model="published",
        detector="bias",
        kind="live",
        period=MONTHS[57],
        statistic=4.2,
        threshold=4.0,
        message="Forecasts have run low.",
    )
    same_break = replace(
        open_now, model="wavelet_arima", period=MONTHS[56], message="It ran low too."
    )
    flags.save_flags(
        connection, copper.id, Frequency.MONTHLY, [past, same_break, open_now]
    )
    settings = StoredSettings(
        series_id=copper.id,
        given='{"horizon": 3}',
        in_force='{"horizon": 3, "cool_down": 6}',
        files=["/srv/wavecast.toml"],
    )
    save_settings(connection, [settings])
    log_change(connection, copper.id, "settings", "horizon: 12 to 3")
    parts = {"D1": np.log(RISING) - 7, "S1": np.full(63, 7.0)}
    save_decompositions(
        connection,
        {copper.id: Decomposition(MONTHS[59], WAVELET, "log", MONTHS, parts)},
    )


def _add_the_bank(connection):
    made = [
        OutsideForecasts(
            made_on=np.full(3, MONTHS[first] + 4),
            starts=MONTHS[first : first + 3],
            months=np.ones(3, dtype=int),
            values=RISING[first : first + 3] + BANK_ERROR,
        )
        for first in range(FIRST_ORIGIN + 1, LAST_ORIGIN + 2)
    ]
    editions.save_load(
        connection,
        catalogue.list_series(connection)["copper"].id,
        made,
        replaced=(),
        forecaster=BANK,
        source="test",
        is_by_hand=True,
        unit=None,
    )
    known = slice(LAST_ORIGIN + 1)
    timeline = Timeline(MONTHS[known], RISING[known], Calendar(Frequency.MONTHLY))
    score_outside(connection, catalogue.list_series(connection)["copper"], timeline, {})


def _add_the_others(connection):
    for name in AWKWARD_NAMES:
        _add(connection, name, RISING, unit=MARKUP)
    tin = _add(connection, "tin", RISING[::-1])
    selections.save_selection(
        connection, tin.id, None, _selection(40, "first selection", published=WAVELET)
    )
    _add_a_formula(connection)
    _add(connection, "zero", RISING * 0)
    _add(
        connection,
        "brent",
        RISING - 1590,
        periods=weekdays(63),
        frequency=Frequency.DAILY,
    )
    _add(connection, "lone", RISING, known=slice(1), first_origin=None)
    linked = _add(
        connection,
        "brent_monthly",
        RISING,
        first_origin=LAST_ORIGIN - 8,
        ratios=ERROR_RATIOS | {"last_daily": (0.5, 1, 1)},
    )
    scored, update = (
        _issue(RISING, MONTHS, origin, "update", {"published": (-9, 1, 1)})
        for origin in (57, 59)
    )
    move = update.forecasts["published"].values - update.origin_price
    parts = {f"driver: {MARKUP}": move - 3, "momentum": np.full(3, 3.0)}
    updates = [scored, replace(update, contributions=parts)]
    save_issues(connection, [SeriesIssues(linked.id, None, updates)])
    stale = _add(connection, "aluminium", RISING)
    paused = _add(connection, "paused", RISING)
    price_flags.set_stale_from(
        connection, {stale.id: date(2025, 3, 1), paused.id: date(2025, 3, 1)}
    )
    catalogue.set_paused(connection, paused, True)
    price_flags.review_stale_flags(connection, [stale.id])

    def at(day):
        return datetime(2025, 1, day, 6, 30, tzinfo=UTC)

    message = f"The fit took too long. {MARKUP}"
    for work, day, text in (
        (Work("forecast", "tin"), 2, message),
        (Work("forecast", "tin"), 3, message),
        (Work("select", "copper"), 1, "Since mended."),
    ):
        runs.log_runs(connection, at(day), [(work, text)], failed=True)
    failures.begin(connection, Work("forecast", "tin"), message)
    runs.log_runs(connection, at(2), [(Work("forecast", "copper"), "done")])
    runs.log_runs(connection, at(4), [(Work("run"), "nothing new")])


def _add_a_formula(connection):
    own = ("published", "naive")
    wire = _add(
        connection,
        "wire",
        2 * RISING,
        ratios={model: ERROR_RATIOS[model] for model in own},
        source=f"formula: {FORMULA}",
    )
    given = json.dumps({"formula": FORMULA})
    settings = StoredSettings(series_id=wire.id, given=given, in_force=given, files=[])
    save_settings(connection, [settings])
    selection = _selection(40, "first selection", published="formula")
    choices = {model: selection.choices[model] for model in own}
    selections.save_selection(
        connection, wire.id, None, replace(selection, choices=choices)
    )


def _add(
    connection,
    name,
    values,
    *,
    unit=None,
    periods=MONTHS,
    frequency=Frequency.MONTHLY,
    known=slice(LAST_ORIGIN + 1),
    first_origin=LAST_ORIGIN - 2,
    ratios=ERROR_RATIOS,
    source="test",
    budget=None,
):
    change = prices.PriceChange(
        name, frequency, unit, periods[known], values[known], periods[:0]
    )
    prices.save_prices(connection, [change], source, date(2026, 1, 1))
    series = catalogue.list_series(connection)[name]
    if first_origin:
        issues = [
            _issue(
                values,
                periods,
                origin,
                "live" if origin >= FIRST_LIVE else "replay",
                ratios,
            )
            for origin in range(first_origin, LAST_ORIGIN + 1)
        ]
        if frequency is Frequency.MONTHLY:
            issues = [replace(one, outlook=_outlook(one)) for one in issues]
        save_issues(connection, [SeriesIssues(series.id, None, issues, budget or {})])
        timeline = Timeline(periods[known], values[known], Calendar(frequency))
        outlooks.score_outlooks(connection, {series.id: (timeline, None)})
        update_scores(connection, [Scoring(series.id, WINDOW)])
    return series


def _issue(values, periods, origin, kind, ratios):
    ahead = slice(origin + 1, origin + 4)
    widths = np.array(
        [[-HALF_WIDTH_80], [HALF_WIDTH_80], [-HALF_WIDTH_95], [HALF_WIDTH_95]]
    )
    by_model = {}
    for model, ratio in ratios.items():
        forecast = values[ahead] - np.array(ratio) * (values[ahead] - values[origin])
        by_model[model] = Forecast(
            forecast, forecast + widths, (model,) * 3, (None,) * 3
        )
    return Issue(
        origin=periods[origin],
        origin_price=values[origin],
        kind=kind,
        data_through=periods[origin],
        periods=periods[ahead],
        forecasts=by_model,
        digest=kind,
    )


def _outlook(issue):
    offsets = OUTLOOK_HALF_WIDTH * (2 * LEVELS - 1)
    value = issue.origin_price + OUTLOOK_RISE
    averages = []
    for span in spans_from(Frequency.MONTHLY, issue.periods[0], year_starts=1):
        periods = months(12 if span.per == "year" else 3, str(span.first_period)[:7])
        averages.append(
            SpanForecast(
                span=span,
                n_periods=len(periods),
                n_known=int(sum(periods <= issue.origin)),
                n_beyond_horizon=int(sum(periods > issue.periods[-1])),
                value=value,
                naive=issue.origin_price,
                quantiles=value + offsets,
            )
        )
    published = issue.forecasts["published"].values
    return Outlook(tuple(averages), published[:, None] + offsets)


def _selection(origin, cause, published="published"):
    def choice(model, configuration, weights):
        evidence = Evidence(
            through=MONTHS[origin],
            n=np.full(3, 36),
            mae=10 * np.array(ERROR_RATIOS[model]),
            naive_mae=np.full(3, 10),
        )
        return Choice(
            configurations=(configuration,) * 3,
            reasons=(f"the reason for {model}",) * 3,
            evidence=evidence,
            weights=np.array(weights),
            fingerprint="settings",
        )

    choices = {
        "published": choice("published", published, (0, 0, 0)),
        "naive": choice("naive", "naive", (0.7, 0.8, 0.9)),
        "wavelet_arima": choice("wavelet_arima", WAVELET, (0.3, 0.2, 0.1)),
    }
    period = MONTHS[origin]
    return Selection(
        origin=period,
        kind="replay",
        cause=cause,
        reviewed=period,
        observations=60,
        drifted=None,
        choices=choices,
        baseline=DriftBaseline(period, 0.01),
    )
