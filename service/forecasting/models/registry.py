"""Every family of models, by name."""

from service.forecasting.models.arima import Arima
from service.forecasting.models.last_daily import LastDaily
from service.forecasting.models.naive import Naive
from service.forecasting.models.protocol import Model
from service.forecasting.models.shrunk_mar import ShrunkMar
from service.forecasting.models.wavelet_arima import WaveletArima

_FAMILIES: tuple[type[Model], ...] = (
    Naive,
    Arima,
    WaveletArima,
    LastDaily,
    ShrunkMar,
)

FAMILIES = {family.name: family for family in _FAMILIES}
