"""Whether a record has beaten naive: by how much, over how many periods, and whether chance could explain it."""

from dataclasses import dataclass

from service.forecasting.arrays import Bools, Floats
from service.forecasting.significance import SIGNIFICANCE, cautious_p_value


@dataclass(frozen=True)
class Verdict:
    n: int
    n_live: int
    relative_mae: float | None
    live_relative_mae: float | None
    """From the live forecasts alone."""
    p_value: float | None
    """Diebold-Mariano, two-sided; None if the record is too short to test."""
    is_significant: bool

    @property
    def words(self) -> str:
        """For example "4% better, could be chance"."""
        if self.n == 0:
            return "nothing scored yet"
        if self.relative_mae is None:
            return "no ratio: the price has not moved"
        gap = 1 - self.relative_mae
        if abs(gap) < 0.0005:
            return "level"
        size = f"{abs(gap):.1%} {'better' if gap > 0 else 'worse'}"
        if self.p_value is None:
            return f"{size}, too few to test"
        return f"{size}, {'significant' if self.is_significant else 'could be chance'}"


def judge(losses: Floats, naive_losses: Floats, is_live: Bools, horizon: int) -> Verdict:
    """From the absolute errors at consecutive origins, up to `horizon` steps ahead."""

    def ratio(own: Floats, naive: Floats) -> float | None:
        return float(own.sum() / naive.sum()) if naive.any() else None

    p_value = cautious_p_value(losses, naive_losses, horizon)
    return Verdict(
        n=len(losses),
        n_live=int(is_live.sum()),
        relative_mae=ratio(losses, naive_losses),
        live_relative_mae=ratio(losses[is_live], naive_losses[is_live]),
        p_value=p_value,
        is_significant=p_value is not None and p_value < SIGNIFICANCE,
    )
