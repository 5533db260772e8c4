"""Every family of models, by name."""

from service.forecasting.models.arima import Arima
from service.forecasting.models.naive import Naive
from service.forecasting.models.protocol import Model

_FAMILIES: tuple[type[Model], ...] = (
    Naive,
    Arima,
)

FAMILIES = {family.name: family for family in _FAMILIES}
