"""Every family of models, by name."""

from service.forecasting.models.families.arfima import Arfima
from service.forecasting.models.families.arima import Arima
from service.forecasting.models.families.arima_cwt import ArimaCwt
from service.forecasting.models.families.curve import FollowCurve
from service.forecasting.models.families.denoised_arima import DenoisedArima
from service.forecasting.models.families.driven import Driven
from service.forecasting.models.families.ets import Ets
from service.forecasting.models.families.last_daily import LastDaily
from service.forecasting.models.families.last_drivers import LastDrivers
from service.forecasting.models.families.lsw import Lsw
from service.forecasting.models.families.mar import Mar
from service.forecasting.models.families.modified_mar import ModifiedMar
from service.forecasting.models.families.naive import Naive
from service.forecasting.models.families.pooled_mar import PooledMar
from service.forecasting.models.families.shrunk_mar import ShrunkMar
from service.forecasting.models.families.wavelet_arima import WaveletArima
from service.forecasting.models.families.wavelet_smoothing import WaveletSmoothing
from service.forecasting.models.protocol import Model

_FAMILIES: tuple[type[Model], ...] = (
    Naive,
    Arima,
    WaveletArima,
    LastDaily,
    LastDrivers,
    Driven,
    PooledMar,
    ShrunkMar,
    Ets,
    Mar,
    ModifiedMar,
    Arfima,
    WaveletSmoothing,
    DenoisedArima,
    ArimaCwt,
    Lsw,
    FollowCurve,
)

FAMILIES = {family.name: family for family in _FAMILIES}
