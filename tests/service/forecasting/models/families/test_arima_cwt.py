from unittest.mock import Mock

import numpy as np
import pytest
from numpy.testing import assert_allclose

from service.forecasting.models.families import arima_cwt
from service.forecasting.models.families.arima_cwt import ArimaCwt
from service.forecasting.models.fitting import fit
from service.forecasting.numerics.wavelets.sinusoids import (
    Sinusoid,
    Spectrum,
    find_sinusoids,
    survival,
)
from tests.service.forecasting.simulation import history_of, noise, prices

PAST, FUTURE = np.arange(-299, 1), np.arange(1, 21)


def wave(amplitude, period, phase, times):
    return amplitude * np.cos(2 * np.pi * times / period + phase)


def figure_5c(age):
    """Past runs of lengths 2 to 9, as in the figure, then a current run of `age`."""
    return np.array(
        [bit for length in range(2, 10) for bit in [True] * length + [False]]
        + [True] * age
    )


@pytest.mark.parametrize(("period", "phase"), [(5.3, -2.0), (12, 0.4), (31, 2.5)])
def test_a_planted_sinusoid_is_recovered_and_continued(period, phase):
    spectrum = find_sinusoids(
        wave(2, period, phase, PAST) + 0.1 * noise(300), gamma=3, beta=20
    )
    found = next(iter(spectrum.latest.values()))
    assert found.amplitude == pytest.approx(2, rel=0.03)
    assert 1 / found.frequency == pytest.approx(period, rel=0.01)
    assert found.phase == pytest.approx(phase, abs=0.1)
    assert_allclose(
        ArimaCwt(k=100, j=100).cycles(spectrum, 20),
        wave(2, period, phase, FUTURE),
        atol=0.35,
    )


def test_k_decides_whether_a_weaker_sinusoid_is_kept():
    spectrum = find_sinusoids(
        wave(2, 7, 1, PAST) + wave(1.3, 25, -1, PAST), gamma=3, beta=20
    )
    strong, weak = wave(2, 7, 1, FUTURE), wave(1.3, 25, -1, FUTURE)
    assert_allclose(ArimaCwt(k=80, j=0).cycles(spectrum, 20), strong, atol=0.6)
    assert_allclose(ArimaCwt(k=50, j=0).cycles(spectrum, 20), strong + weak, atol=0.6)


@pytest.mark.parametrize(
    ("age", "percentages", "steps_by_j"),
    [
        (
            1,
            [100, 87.5, 75, 62.5, 50, 37.5, 25, 12.5],
            {0: 20, 30: 6, 50: 5, 80: 2, 100: 1},
        ),
        (3, [75, 62.5, 50, 37.5, 25, 12.5], {0: 20, 30: 4, 50: 3, 80: 0, 100: 0}),
    ],
)
def test_persistence_is_that_of_the_papers_figure_5c(age, percentages, steps_by_j):
    assert_allclose(
        100 * survival(figure_5c(age), 20),
        np.pad(percentages, (0, 20 - len(percentages))),
    )
    spectrum = Spectrum(figure_5c(age)[None].astype(float), {0: Sinusoid(1, 0, 0)})
    for j, steps in steps_by_j.items():
        assert_allclose(ArimaCwt(j=j).cycles(spectrum, 20), np.arange(20) < steps)


@pytest.mark.parametrize(("btp", "steps"), [(100, 1), (20, 7), (2, 0)])
def test_only_runs_within_btp_count(btp, steps):
    spectrum = Spectrum(figure_5c(1)[None].astype(float), {0: Sinusoid(1, 0, 0)})
    assert ArimaCwt(btp=btp, j=100).cycles(spectrum, 20).sum() == steps


def test_a_cycle_that_arima_leaves_in_its_residuals_is_added_to_its_forecast():
    history = history_of(10 + wave(2, 9, 1, PAST) + 0.1 * noise(300))
    assert_allclose(
        ArimaCwt(max_order=0).forecast(history, 20),
        10 + wave(2, 9, 1, FUTURE),
        atol=0.35,
    )


def test_the_papers_100_settings_share_one_arima_fit_and_one_transform(monkeypatch):
    models = ArimaCwt.full_search_extras()
    assert len(set(models)) == 100
    assert {model.k for model in models} == {0, 50, 80, 100}
    assert {model.btp for model in models} == {20, 50, 100, 200, 300}
    assert {model.j for model in models} == {0, 30, 50, 80, 100}

    alone = [fit(model, history_of(prices(320)), 12).values for model in models]
    for name in ("auto_arima", "find_sinusoids"):
        monkeypatch.setattr(arima_cwt, name, Mock(wraps=getattr(arima_cwt, name)))
    history = history_of(prices(320))
    assert_allclose([fit(model, history, 12).values for model in models], alone)
    assert arima_cwt.auto_arima.call_count == arima_cwt.find_sinusoids.call_count == 1
