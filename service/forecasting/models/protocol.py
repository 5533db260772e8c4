"""What a model must do, and what is done for it."""

from abc import abstractmethod
from typing import ClassVar, Self

from pydantic import BaseModel, ConfigDict

from service.series.arrays import Floats
from service.series.calendars import Frequency
from service.series.history import History


class CannotFitError(Exception):
    """The model has no forecast for this history. The message is stored as the reason."""


class Model(BaseModel):
    """One configuration of a family of models. Its fields are the options of its SPEC.

    Give each field a default, bounds and a description. A field declared with `repr=False` is left out of
    the SPEC while it has its default.

    `fitting.fit` does the rest for every model: it cuts the history to `lookback`, takes logarithms where it
    can, and stands naive in, with the reason, when the history is too short or flat, or the model fails.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    name: ClassVar[str]
    summary: ClassVar[str]
    """One sentence for `wavecast models`."""

    @property
    @abstractmethod
    def lookback(self) -> int:
        """The most observations the model uses."""

    @property
    def minimum_history(self) -> int:
        """The fewest observations the model can be fitted to."""
        return 12

    @property
    def is_slow(self) -> bool:
        """True if one fit takes about a second, too long to repeat at many past origins unasked."""
        return False

    @classmethod
    def grid(cls, frequency: Frequency) -> tuple[Self, ...]:
        """The configurations that selection chooses from. The first serves until there is evidence."""
        return (cls(),)

    @abstractmethod
    def forecast(self, history: History, horizon: int) -> Floats:
        """The next `horizon` values, on `history.scale`.

        The result depends on the history and the options alone. It scales with the prices, and its first
        steps do not change when `horizon` grows. Raise `CannotFitError` rather than guess.
        """

    @property
    def spec(self) -> str:
        """The text that `spec.parse_spec` turns back into this configuration."""
        options = [
            f"{key}={option_text(value)}"
            for key, value in self
            if (field := type(self).model_fields[key]).repr or value != field.default
        ]
        return f"{self.name}({','.join(options)})" if options else self.name


def option_text(value: object) -> str:
    return (
        str(value).lower() if isinstance(value, bool) else str(value).removesuffix(".0")
    )
