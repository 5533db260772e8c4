"""Families whose forecasts can be worked out by hand, and hand-made state."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from service.forecasting.drift.errors import Errors
from service.forecasting.issued import Issued
from service.forecasting.models.protocol import Model
from service.forecasting.policy import Policy
from service.forecasting.state import (
    Choice,
    DriftBaseline,
    Evidence,
    Flag,
    Selection,
)
from tests.series import months

MONTHS = months(1000)
LONG_AGO = np.datetime64("0001-01-01")


class Step(Model):
    name = "step"
    summary = "Adds `size` to the price each period."
    is_selected_adjusted = False
    lookback: ClassVar = 1000
    minimum_history: ClassVar = 2
    size: float = 0.0

    @classmethod
    def grid(cls, frequency):
        return tuple(cls(size=size) for size in (0, 1, 2))

    def forecast(self, history, horizon):
        last = history.in_price_units(history.values[-1])
        prices = last + self.size * np.arange(1, horizon + 1)
        return np.log(prices) if history.scale == "log" else prices


class Dial(Step):
    name = "dial"
    summary = "Like `step`, but watched, and with a grid that is searched in stages."
    watched_as = "The dial"
    is_reopened_by_drift = True

    @classmethod
    def grid(cls, frequency):
        return tuple(cls(size=size) for size in range(31))

    @classmethod
    def starting_points(cls, fixed):
        return tuple(cls(size=size) for size in (0, 10, 20, 30))

    def neighbours(self, fixed):
        return (Dial(size=self.size + 1), Dial(size=self.size + 2))


class Slow(Step):
    name = "slow"
    summary = "Like `step`, but said to be slow."
    is_slow: ClassVar = True


class Echo(Model):
    name = "echo"
    summary = "Repeats a part of an old change. On a random walk, luck picks its lag."
    watched_as = "The echo"
    is_reopened_by_drift = True
    is_selected_adjusted = False
    lookback: ClassVar = 1000
    lag: int = 1

    @classmethod
    def grid(cls, frequency):
        return tuple(cls(lag=lag) for lag in range(-11, 12) if lag)

    @classmethod
    def starting_points(cls, fixed):
        return tuple(cls(lag=lag) for lag in (-10, -7, -4, -1, 1, 4, 7, 10))

    def neighbours(self, fixed):
        lags = (self.lag - 1, self.lag + 1)
        return tuple(Echo(lag=lag) for lag in lags if 0 < abs(lag) < 12)

    def forecast(self, history, horizon):
        change = np.diff(history.values[-12:])[-abs(self.lag)]
        return np.full(horizon, history.values[-1] + np.sign(self.lag) * change / 3)


class Follower(Model):
    name = "follower"
    summary = "Repeats the latest value of the input `leader`."
    is_always_on = True
    is_selected_adjusted = False
    needs = ("leader",)
    lookback: ClassVar = 1000

    @classmethod
    def prior_weight(cls, known, horizon):
        return np.arange(1.0, horizon + 1)

    def forecast(self, history, horizon):
        price = history.inputs["leader"].values[-1]
        return np.full(horizon, np.log(price) if history.scale == "log" else price)


MADE_UP = (Step, Dial, Slow, Echo, Follower)


def policy_of(*models, **changes):
    plain = Policy(horizon=2, review_after=24, cool_down=6, stride=1, models=models)
    return replace(plain, **changes)


def rising(length, by=1.0):
    """100, 100 + `by`, and so on."""
    return 100 + by * np.arange(length)


def evidence_of(n, mae=1.0, naive_mae=1.0, through=LONG_AGO, horizon=2):
    figures = (np.full(horizon, one, dtype=float) for one in (n, mae, naive_mae))
    return Evidence(through, *figures)


def choice_of(*configurations, weight=0.0, evidence=None, fingerprint=""):
    """A choice with one configuration for each step."""
    horizon = len(configurations)
    return Choice(
        configurations=configurations,
        reasons=("made by hand",) * horizon,
        evidence=evidence or evidence_of(0, 0, 0, horizon=horizon),
        weights=np.full(horizon, weight, dtype=float),
        fingerprint=fingerprint,
    )


def selection_at(month, policy, configurations=None, **changes):
    """A review at this month. Each model has 10 errors of 3, where naive's were 4."""
    choices = {
        name: choice_of(
            *[(configurations or {}).get(name, name)] * policy.horizon,
            weight=float(name == "naive"),
            evidence=evidence_of(10, 3, 4, MONTHS[month], policy.horizon),
            fingerprint=fingerprint,
        )
        for name, fingerprint in policy.fingerprints.items()
    }
    selection = Selection(
        origin=MONTHS[month],
        kind="replay",
        cause="made by hand",
        reviewed=MONTHS[month],
        observations=month + 1,
        drifted=None,
        choices=choices,
        baseline=DriftBaseline(LONG_AGO, usual_error=0.01),
    )
    return replace(selection, **changes)


def flag_at(month, detector="error", model="published", **changes):
    flag = Flag(model, detector, "replay", MONTHS[month], 9.0, 5.5, "Made by hand.")
    return replace(flag, **changes)


def issued_at(month, reach=(1000, 2000), **forecasts):
    """Each model's forecasts by step. `reach` is the 80% and the 95% half-width."""
    offsets = np.array([0.0, -reach[0], reach[0], -reach[1], reach[1]])[None, :, None]
    return Issued(
        origins=MONTHS[[month]],
        periods=MONTHS[None, month + 1 :][:, : len(forecasts["naive"])],
        figures={model: own + offsets for model, own in forecasts.items()},
    )


def errors_of(own, naive=None, *, usual=0.015, episode=0.0, **changes):
    """Errors since a selection at month 0. By default, naive's are the same."""
    count = len(own)
    errors = Errors(
        model="published",
        periods=MONTHS[1:][:count],
        origins=MONTHS[:count],
        own=np.array(own, dtype=float),
        naive=np.array(own if naive is None else naive, dtype=float),
        outside=np.zeros((2, count), bool),
        share_outside=np.zeros((2, count)),
        baseline=DriftBaseline(MONTHS[0], usual, episode),
        selected=MONTHS[0],
        expected_ratio=1.0,
    )
    return replace(errors, **changes)
