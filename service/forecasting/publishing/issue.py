"""Refits the chosen configurations at an origin, and combines them."""

import hashlib
from collections.abc import Mapping

import numpy as np

from service.forecasting.evidence import expected_ratio
from service.forecasting.models.fit_cache import FitCache, values_by_step
from service.forecasting.models.spec import PUBLISHED, parse_spec
from service.forecasting.publishing.combination import combine
from service.forecasting.publishing.intervals import IntervalWidths, naive_widths
from service.forecasting.publishing.outlook.formula import formula_forecast
from service.forecasting.state import Choice, Forecast, Issue, Kind
from service.series.arrays import Days
from service.series.history import History
from service.series.inputs import inputs_as_bytes


def make_issue(
    cache: FitCache, origin: int, choices: Mapping[str, Choice], kind: Kind
) -> Issue:
    history = cache.history(origin)
    widths = naive_widths(history, cache.horizon)
    # `published` is fitted like the others only if the settings pin it to a SPEC.
    forecasts = {
        name: _refit(cache, origin, choice, widths)
        for name, choice in choices.items()
        if choice.configurations[0] != PUBLISHED
    }
    if PUBLISHED in choices and history.formula:
        forecasts[PUBLISHED] = formula_forecast(history, cache.horizon)
    elif PUBLISHED in choices and PUBLISHED not in forecasts:
        weights = {name: choices[name].weights for name in forecasts}
        ratios = expected_ratio(choices[PUBLISHED].evidence)
        forecasts[PUBLISHED] = combine(forecasts, weights, ratios, widths)
    periods = history.future(cache.horizon)
    faults = sorted(name for name, forecast in forecasts.items() if forecast.fault)
    return Issue(
        origin=history.periods[-1],
        origin_price=float(history.values[-1]),
        kind=kind,
        data_through=cache.timeline.data_through(origin),
        periods=periods,
        forecasts=forecasts,
        digest=_digest(history, periods, choices, faults),
    )


def _refit(
    cache: FitCache, origin: int, choice: Choice, widths: IntervalWidths
) -> Forecast:
    """Each step's value comes from the configuration chosen for that step."""
    fits = cache.fits([parse_spec(spec) for spec in choice.configurations], origin)
    values = values_by_step(fits)
    specs = {fit: fit.used.spec for fit in set(fits)}
    return Forecast(
        values=values,
        bounds=widths.bounds(values, expected_ratio(choice.evidence)),
        configurations=tuple(specs[fit] for fit in fits),
        notes=tuple(fit.note for fit in fits),
        fault=next((fit.note for fit in fits if fit.is_fault), None),
    )


def _digest(
    history: History, periods: Days, choices: Mapping[str, Choice], faults: list[str]
) -> str:
    """Digests are stored. A change here reissues every series' latest forecast."""
    digest = hashlib.sha256()
    for array in (history.values, history.periods, periods):
        digest.update(array.tobytes())
    digest.update(inputs_as_bytes(history.inputs))
    if history.formula:
        digest.update(repr(history.formula).encode())
    for _, choice in sorted(choices.items()):
        figures = [choice.weights, expected_ratio(choice.evidence)]
        digest.update(repr(choice.configurations).encode())
        digest.update(np.round(figures, 12).tobytes())
    digest.update("".join(faults).encode())  # A model that works again is news.
    return digest.hexdigest()[:32]
