from unittest import mock

import pytest

from service.forecasting.adjustment import adjusted
from service.forecasting.models.registry import FAMILIES
from service.forecasting.models.spec import parse_spec
from tests.service.forecasting.made_up import MADE_UP


@pytest.fixture
def made_up_families():
    """Replaces every family but the baselines with those of `made_up.py`.

    Their tests use straight lines for easy arithmetic, so no trend is taken out.
    """
    families = {
        name: one for name, one in FAMILIES.items() if one.needs or name == "naive"
    }
    families |= {family.name: family for family in MADE_UP}
    with (
        mock.patch.dict(FAMILIES, families, clear=True),
        mock.patch.object(adjusted, "steady_trend", return_value=None),
    ):
        parse_spec.cache_clear()
        yield
    parse_spec.cache_clear()
