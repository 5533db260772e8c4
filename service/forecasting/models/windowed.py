"""The base of the models that are fitted to the latest `window` prices."""

from typing import TYPE_CHECKING, Self

from pydantic import model_validator

from service.forecasting.models.protocol import Model


class WindowedModel(Model):
    if TYPE_CHECKING:
        # Each family declares the field, to give it a default and a place in the SPEC.
        window: int

    @model_validator(mode="after")
    def _window_is_long_enough(self) -> Self:
        if self.window < self.minimum_history:
            raise ValueError(
                f"these options need a window of at least {self.minimum_history}"
            )
        return self

    @property
    def lookback(self) -> int:
        return self.window
