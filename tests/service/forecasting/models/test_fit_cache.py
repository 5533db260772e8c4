import gc
import weakref

from service.forecasting.models.fit_cache import FitCache
from service.forecasting.models.spec import parse_spec
from tests.series import monthly, walk


def test_a_cache_that_is_dropped_frees_its_histories_without_the_garbage_collector():
    """Workers collect seldom, so cycles of references would pile up in them."""
    gc.disable()
    try:
        cache = FitCache(monthly(walk(60)), horizon=3)
        cache.fits([parse_spec("shrunk_mar(adjust=true)")] * 3, origin=59)
        history = weakref.ref(cache.history(59))
        del cache
        assert history() is None
    finally:
        gc.enable()
