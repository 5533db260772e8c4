"""How one series is forecast: its settings, with the defaults for its frequency."""

import hashlib
from dataclasses import dataclass, replace
from typing import Any, Literal

from service.forecasting.models.spec import is_pinned, parse_spec
from service.series.calendars import Frequency

NAIVE = "naive"
WAVELET_ARIMA = "wavelet_arima"
LAST_DAILY = "last_daily"
ALWAYS_ON = (NAIVE, "arima", WAVELET_ARIMA)
MAX_HORIZON = 260

Search = Literal["staged", "full"]
Metric = Literal["mae", "rmse"]
Reselect = Literal["auto", "manual"]


@dataclass(frozen=True)
class Policy:
    horizon: int
    review_after: int
    """Periods after which a selection is old."""
    cool_down: int
    """Periods after a re-selection for drift in which there is no other."""
    stride: int
    """Selection tries every `stride`-th origin, so that its origins span several horizons' length."""
    models: tuple[str, ...]
    """SPECs of the models beside those that are always on. One with brackets pins its family."""
    publish: str | None = None
    """A SPEC to publish in place of the combination."""
    search: Search = "staged"
    metric: Metric = "mae"
    reselect: Reselect = "auto"
    wavelet: tuple[tuple[str, Any], ...] = ()
    """Options of `wavelet_arima` that the search leaves as given."""
    is_linked: bool = False
    """True if the series has daily prices behind it."""
    is_solo: bool = False
    """True to run `models` alone: nothing is published or watched for drift."""

    @property
    def members(self) -> dict[str, str]:
        """The SPEC of every model that runs, by family."""
        specs = list(self.models)
        if not self.is_solo:
            published = (
                [self.publish] if self.publish and not is_pinned(self.publish) else []
            )
            specs = [
                *ALWAYS_ON,
                *([LAST_DAILY] if self.is_linked else []),
                *published,
                *specs,
            ]
        return {parse_spec(spec).name: spec for spec in specs}

    def solo(self, spec: str) -> "Policy":
        """The policy that runs one model as the service would, with naive to measure it against."""
        own = spec if is_pinned(spec) else self.members.get(parse_spec(spec).name, spec)
        return replace(self, models=(NAIVE, own), publish=None, is_solo=True)

    @property
    def fingerprint(self) -> str:
        """Changes when a selection made under the old settings no longer applies."""
        members = sorted(_normal(spec) for spec in self.members.values())
        publish = self.publish and _normal(self.publish)
        settings = (
            self.horizon,
            members,
            publish,
            str(self.search),
            str(self.metric),
            sorted(self.wavelet),
        )
        return hashlib.sha256(repr(settings).encode()).hexdigest()[:16]


def _normal(spec: str) -> tuple[str, bool]:
    model = parse_spec(spec)
    return (model.spec, True) if is_pinned(spec) else (model.name, False)


# The families that earn their cost; docs/models.md has the scores. ETS loses to naive on daily prices.
_SHORT_PERIODS, _LONG_PERIODS = ("shrunk_mar",), ("shrunk_mar", "ets")

_DEFAULTS = {
    Frequency.DAILY: Policy(
        horizon=20, review_after=250, cool_down=20, stride=4, models=_SHORT_PERIODS
    ),
    Frequency.WEEKLY: Policy(
        horizon=13, review_after=104, cool_down=13, stride=1, models=_SHORT_PERIODS
    ),
    Frequency.MONTHLY: Policy(
        horizon=12, review_after=24, cool_down=6, stride=1, models=_LONG_PERIODS
    ),
    Frequency.QUARTERLY: Policy(
        horizon=8, review_after=12, cool_down=4, stride=1, models=_LONG_PERIODS
    ),
}


def default_policy(frequency: Frequency) -> Policy:
    return _DEFAULTS[frequency]
