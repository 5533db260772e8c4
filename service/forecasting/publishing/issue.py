"""Refits the chosen configurations at an origin, and combines them."""

import hashlib
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from service.forecasting.adjustment.adjusted import adjusted
from service.forecasting.evidence import expected_ratio
from service.forecasting.models.fit_cache import FitCache, values_by_step
from service.forecasting.models.fitting import fit
from service.forecasting.models.protocol import Model
from service.forecasting.models.spec import ADJUSTED_NAIVE, PUBLISHED, parse_spec
from service.forecasting.publishing.adjusted_intervals import adjusted_widths
from service.forecasting.publishing.combination import combine
from service.forecasting.publishing.intervals import IntervalWidths, naive_widths
from service.forecasting.publishing.outlook.formula import formula_forecast
from service.forecasting.state import Choice, Forecast, Issue, Kind
from service.series.arrays import Days, Floats
from service.series.history import History
from service.series.inputs import inputs_as_bytes


def make_issue(
    cache: FitCache,
    origin: int,
    choices: Mapping[str, Choice],
    kind: Kind,
    may_be_stored: bool = True,
) -> Issue:
    """Only an issue that `may_be_stored` needs a digest."""
    history = cache.history(origin)
    # `published` is fitted like the others only if the settings pin it to a SPEC.
    forecasts = {
        name: _refit(cache, origin, choice)
        for name, choice in choices.items()
        if choice.configurations[0] != PUBLISHED
    }
    if PUBLISHED in choices and history.formula:
        forecasts[PUBLISHED] = formula_forecast(history, cache.horizon)
    elif PUBLISHED in choices and PUBLISHED not in forecasts:
        weights = {name: choices[name].weights for name in forecasts}
        widths, ratios = _scale_of_errors(
            cache, origin, choices[PUBLISHED], is_adjusted=True
        )
        base = fit(ADJUSTED_NAIVE, history, cache.horizon).values
        own = {name: expected_ratio(choices[name].evidence) for name in forecasts}
        forecasts[PUBLISHED] = combine(forecasts, weights, ratios, widths, base, own)
    periods = history.future(cache.horizon)
    return Issue(
        origin=history.periods[-1],
        origin_price=float(history.values[-1]),
        kind=kind,
        data_through=cache.timeline.data_through(origin),
        periods=periods,
        forecasts=forecasts,
        digest=_digest(history, periods, choices, forecasts) if may_be_stored else "",
    )


def _refit(cache: FitCache, origin: int, choice: Choice) -> Forecast:
    """Each step's value comes from the configuration chosen for that step."""
    history, specs = cache.history(origin), choice.configurations
    models = models_of(specs)
    fits = {spec: fit(model, history, cache.horizon) for spec, model in models.items()}
    first = fits[specs[0]]
    if len(fits) == 1:
        values = first.values.copy()
        used, notes = (first.spec,) * len(specs), (first.note,) * len(specs)
    else:
        by_step = [fits[spec] for spec in specs]
        values = values_by_step(by_step)
        used, notes = zip(*[(one.spec, one.note) for one in by_step], strict=True)
    is_adjusted, caveat = models[specs[0]].adjust, first.caveat
    widths, ratios = _scale_of_errors(cache, origin, choice, is_adjusted)
    lacks_news = bool(caveat and caveat.lacks_news)
    if lacks_news:
        ratios = np.maximum(ratios, 1)
    return Forecast(
        values=values,
        bounds=widths.bounds(values, ratios),
        configurations=used,
        notes=notes,
        fault=next((one.note for one in fits.values() if one.is_fault), None),
        caveat=caveat.text if caveat else None,
        lacks_news=lacks_news,
    )


@lru_cache(maxsize=256)
def models_of(specs: tuple[str, ...]) -> Mapping[str, Model]:
    """By SPEC, the configurations of a choice's steps."""
    return {spec: parse_spec(spec) for spec in specs}


def widths_of(history: History, horizon: int, is_adjusted: bool) -> IntervalWidths:
    measure = adjusted_widths if is_adjusted else naive_widths
    return history.shared((measure, horizon), lambda: measure(history, horizon))


def _scale_of_errors(
    cache: FitCache, origin: int, choice: Choice, is_adjusted: bool
) -> tuple[IntervalWidths, Floats]:
    """The widths for a model's intervals, and its expected errors' ratios to them."""
    history, horizon = cache.history(origin), cache.horizon
    ratios = expected_ratio(choice.evidence)
    widths = widths_of(history, horizon, is_adjusted)
    if is_adjusted and ratios.min() < 1:
        # A gain on naive that came from a pattern is in the widths already. If the
        # pattern has gone since the evidence was gathered, so has the gain.
        gathered = min(
            origin, cache.timeline.first_origin_from(choice.evidence.through)
        )
        if any(
            adjusted(cache.history(one), horizon).patterns for one in (origin, gathered)
        ):
            ratios = np.maximum(ratios, 1)
    return widths, ratios


def _digest(
    history: History,
    periods: Days,
    choices: Mapping[str, Choice],
    forecasts: Mapping[str, Forecast],
) -> str:
    """Digests are stored. A change here reissues every series' latest forecast."""
    digest = hashlib.sha256()
    for array in (history.values, history.periods, periods):
        digest.update(array.tobytes())
    digest.update(inputs_as_bytes(history.inputs))
    if history.drivers:
        digest.update(history.drivers.as_bytes())
    if history.formula:
        digest.update(repr(history.formula).encode())
    for _, choice in sorted(choices.items()):
        digest.update(_as_bytes(choice))
    faults = sorted(name for name, forecast in forecasts.items() if forecast.fault)
    digest.update("".join(faults).encode())  # A model that works again is news.
    return digest.hexdigest()[:32]


@lru_cache(maxsize=64)
def _as_bytes(choice: Choice) -> bytes:
    figures = np.array([choice.weights, expected_ratio(choice.evidence)]).round(12)
    return repr(choice.configurations).encode() + figures.tobytes()
