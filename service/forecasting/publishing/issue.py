"""Refits a selection's configurations at an origin, and combines them."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from service.forecasting.evidence import expected_ratio
from service.forecasting.models.families.wavelet_arima import WaveletArima
from service.forecasting.models.fit_cache import FitCache, diagonal
from service.forecasting.models.fitting import fit
from service.forecasting.models.spec import PUBLISHED, parse_spec
from service.forecasting.policy import LAST_DAILY, WAVELET_ARIMA
from service.forecasting.publishing.combination import combine, restrained
from service.forecasting.publishing.intervals import IntervalWidths, naive_widths
from service.forecasting.state import Forecast, Issue, Kind, Selection
from service.series.arrays import Days, Floats
from service.series.history import History, Scale


def make_issue(cache: FitCache, origin: int, selection: Selection, kind: Kind) -> Issue:
    history = cache.history(origin)
    spread = naive_widths(history, cache.horizon)
    forecasts = {}
    for name, choice in selection.choices.items():
        if choice.configurations[0] == PUBLISHED:
            continue
        fits = cache.fits([parse_spec(spec) for spec in choice.configurations], origin)
        values = diagonal(fits)
        specs = {id(one): one.used.spec for one in dict.fromkeys(fits)}
        forecasts[name] = Forecast(
            values,
            spread.bounds(values, expected_ratio(choice.evidence)),
            tuple(specs[id(one)] for one in fits),
            tuple(one.note for one in fits),
        )
    if PUBLISHED in selection.choices and PUBLISHED not in forecasts:
        forecasts[PUBLISHED] = _published(forecasts, selection, spread)
    periods = history.future(cache.horizon)
    inputs = _digest(history, periods, selection)
    last_day, price = cache.timeline.last_day(origin), float(history.values[-1])
    return Issue(history.periods[-1], price, kind, last_day, periods, forecasts, inputs)


def _published(
    forecasts: Mapping[str, Forecast], selection: Selection, spread: IntervalWidths
) -> Forecast:
    """The weighted mean. If naive stood in for the weightiest model, or another was restrained, it says so."""
    choice = selection.choices[PUBLISHED]
    weights = {name: selection.choices[name].weights for name in sorted(forecasts)}
    leader = max(weights, key=lambda name: weights[name][0])
    if (weights[leader] == 1).all():
        return forecasts[leader]
    factors = expected_ratio(choice.evidence)
    if LAST_DAILY in forecasts and forecasts[LAST_DAILY].notes[0]:
        # Without the daily prices the other models are the best there is, and the record's small errors void.
        rest = 1 - weights.pop(LAST_DAILY)
        weights, factors = (
            {name: shares / rest for name, shares in weights.items()},
            np.maximum(factors, 1),
        )
    counted = restrained(
        {name: forecast.values for name, forecast in forecasts.items()}, spread
    )
    values, notes = combine(counted, weights), list(forecasts[leader].notes)
    for name in weights:
        for step in np.flatnonzero(counted[name] != forecasts[name].values):
            notes[step] = (
                notes[step]
                or f"{name} strayed far from the last price, and was reined in"
            )
    return Forecast(
        values, spread.bounds(values, factors), choice.configurations, tuple(notes)
    )


def _digest(history: History, periods: Days, selection: Selection) -> str:
    digest = hashlib.sha256(
        history.values.tobytes() + history.periods.tobytes() + periods.tobytes()
    )
    if history.daily:
        digest.update(history.daily.values.tobytes() + history.daily.days.tobytes())
    for _, choice in sorted(selection.choices.items()):
        digest.update(repr(choice.configurations).encode())
        digest.update(
            np.round([choice.weights, expected_ratio(choice.evidence)], 12).tobytes()
        )
    return digest.hexdigest()[:32]


@dataclass(frozen=True, eq=False)
class Decomposition:
    """The components behind the wavelet model's one-step forecast, continued by their own forecasts."""

    origin: np.datetime64
    configuration: str
    scale: Scale
    periods: Days
    components: dict[str, Floats]


def decompose(
    cache: FitCache, origin: int, selection: Selection
) -> Decomposition | None:
    """None when naive stood in for the wavelet model."""
    history = cache.history(origin)
    model = fit(
        parse_spec(selection.choices[WAVELET_ARIMA].configurations[0]),
        history,
        cache.horizon,
    ).used
    if not isinstance(model, WaveletArima):
        return None
    modelled = history.for_modelling(model.lookback)
    parts = model.components(modelled, cache.horizon)
    periods = np.concatenate(
        [modelled.periods[-len(parts[0].past) :], history.future(cache.horizon)]
    )
    components = {
        part.name: np.concatenate([part.past, part.forecast]) for part in parts
    }
    return Decomposition(
        history.periods[-1], model.spec, modelled.scale, periods, components
    )
