"""Every family of models, by name."""

from service.forecasting.models.arfima import Arfima
from service.forecasting.models.arima import Arima
from service.forecasting.models.arima_cwt import ArimaCwt
from service.forecasting.models.denoised_arima import DenoisedArima
from service.forecasting.models.ets import Ets
from service.forecasting.models.last_daily import LastDaily
from service.forecasting.models.mar import Mar
from service.forecasting.models.modified_mar import ModifiedMar
from service.forecasting.models.naive import Naive
from service.forecasting.models.protocol import Model
from service.forecasting.models.shrunk_mar import ShrunkMar
from service.forecasting.models.wavelet_arima import WaveletArima
from service.forecasting.models.wavelet_smoothing import WaveletSmoothing

_FAMILIES: tuple[type[Model], ...] = (
    Naive,
    Arima,
    WaveletArima,
    LastDaily,
    ShrunkMar,
    Ets,
    Mar,
    ModifiedMar,
    Arfima,
    WaveletSmoothing,
    DenoisedArima,
    ArimaCwt,
)

FAMILIES = {family.name: family for family in _FAMILIES}
