"""Whether a track record beats naive, by how much, and whether that may be chance."""

from dataclasses import dataclass

from service.forecasting.evaluation.metrics import relative_mae
from service.forecasting.numerics.significance import (
    FEWEST_PAIRS,
    SIGNIFICANCE,
    ewc_p_value,
)
from service.series.arrays import Bools, Floats

_LEVEL = "level"


@dataclass(frozen=True)
class Verdict:
    n: int
    n_live: int
    relative_mae: float | None
    live_relative_mae: float | None
    """From the live forecasts alone."""
    p_value: float | None
    """The two-sided Diebold-Mariano p-value. None if there are too few forecasts."""
    is_significant: bool

    @property
    def size(self) -> str:
        """For example "4.0% better". Empty if so few forecasts would mislead."""
        return _size(self.relative_mae, self.n)

    @property
    def live_size(self) -> str:
        return _size(self.live_relative_mae, self.n_live)

    @property
    def remark(self) -> str:
        """Whether `size` is significant, or why that cannot be said."""
        if self.n == 0:
            return "nothing scored yet"
        if self.relative_mae is None:
            return "no ratio: the price has not moved"
        if self.n < FEWEST_PAIRS:
            return f"too early: {self.n} scored"
        if self.size == _LEVEL:
            return ""
        if self.p_value is None:
            return "too few to test"
        return "significant" if self.is_significant else "could be chance"

    @property
    def words(self) -> str:
        return ", ".join(filter(None, (self.size, self.remark)))


def _size(ratio: float | None, count: int) -> str:
    if ratio is None or count < FEWEST_PAIRS:
        return ""
    if round(1 - ratio, 3) == 0:
        return _LEVEL
    return f"{abs(1 - ratio):.1%} {'better' if ratio < 1 else 'worse'}"


def judge(
    losses: Floats, naive_losses: Floats, is_live: Bools, horizon: int
) -> Verdict:
    """Compares a model's absolute errors with naive's.

    The arrays have shape (origins,): consecutive origins, forecast up to `horizon`
    steps ahead.
    """
    p_value = ewc_p_value(losses, naive_losses, horizon)
    return Verdict(
        n=len(losses),
        n_live=int(is_live.sum()),
        relative_mae=relative_mae(losses, naive_losses),
        live_relative_mae=relative_mae(losses[is_live], naive_losses[is_live]),
        p_value=p_value,
        is_significant=p_value is not None and p_value < SIGNIFICANCE,
    )
