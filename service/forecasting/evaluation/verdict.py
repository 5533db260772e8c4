"""Whether a track record beats naive, by how much, and whether that may be chance."""

from dataclasses import dataclass, replace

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
    """Figures without `live` in their name pool the live and the replayed forecasts."""

    n: int = 0
    n_live: int = 0
    relative_mae: float | None = None
    live_relative_mae: float | None = None
    p_value: float | None = None
    """The two-sided Diebold-Mariano p-value. None if there are too few forecasts."""
    is_significant: bool = False
    live_p_value: float | None = None
    is_live_significant: bool = False

    @property
    def live(self) -> "Verdict":
        """The verdict on the live forecasts alone."""
        return replace(
            self,
            n=self.n_live,
            relative_mae=self.live_relative_mae,
            p_value=self.live_p_value,
            is_significant=self.is_live_significant,
        )

    @property
    def is_mixed(self) -> bool:
        """True if it has both live and replayed forecasts."""
        return self.n_live > 0 and (
            self.n_live < self.n or self.live_relative_mae != self.relative_mae
        )

    @property
    def size(self) -> str:
        """For example "4.0% better". Empty if so few forecasts would mislead."""
        return _size(self.relative_mae, self.n)

    @property
    def remark(self) -> str:
        """Whether `size` is significant, or why that cannot be said.

        A bare "significant" is only ever said of live forecasts.
        """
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
        if not self.is_significant:
            return "could be chance"
        if self.n_live == 0:
            return "significant in replay"
        return "significant with replays" if self.is_mixed else "significant"

    @property
    def words(self) -> str:
        return ", ".join(filter(None, (self.size, self.remark)))

    @property
    def words_with_live(self) -> str:
        if not self.is_mixed:
            return self.words
        return f"{self.words} (live alone: {self.live.words})"


def _size(ratio: float | None, count: int) -> str:
    if ratio is None or count < FEWEST_PAIRS:
        return ""
    if round(1 - ratio, 3) == 0:
        return _LEVEL
    return f"{abs(1 - ratio):.1%} {'better' if ratio < 1 else 'worse'}"


def judge(
    losses: Floats,
    naive_losses: Floats,
    is_live: Bools,
    horizon: int,
    live_parts: tuple[Floats, Floats] | None = None,
) -> Verdict:
    """Compares a model's absolute errors with naive's.

    The arrays have shape (origins,): consecutive origins, forecast up to `horizon`
    steps ahead. A live origin's later steps may have been replayed. If so,
    `live_parts` has both losses without those steps.
    """
    own, naive = live_parts or (losses, naive_losses)
    live = own[is_live], naive[is_live]
    p_value = ewc_p_value(losses, naive_losses, horizon)
    live_p_value = ewc_p_value(*live, horizon)
    return Verdict(
        n=len(losses),
        n_live=int(is_live.sum()),
        relative_mae=relative_mae(losses, naive_losses),
        live_relative_mae=relative_mae(*live),
        p_value=p_value,
        is_significant=p_value is not None and p_value < SIGNIFICANCE,
        live_p_value=live_p_value,
        is_live_significant=live_p_value is not None and live_p_value < SIGNIFICANCE,
    )
