import re

import pytest

from service.errors import RefusedError
from service.forecasting.models.families.mar import Mar
from service.forecasting.models.spec import is_pinned, parse_spec


@pytest.mark.parametrize(
    "text", ["mar(levels=3)", " mar ( levels = '3', ) ", "mar(order=1,levels=3)"]
)
def test_spacing_quotes_and_order_do_not_matter(text):
    assert parse_spec(text) == Mar(levels=3)


@pytest.mark.parametrize(
    "text", ["shrunk_mar(ridge=0.25,seasonal=false)", "arima_cwt(k=12.5,beta=40)"]
)
def test_fractions_switches_and_hidden_options_survive_the_round_trip(text):
    model = parse_spec(text)
    assert model != type(model)()
    assert parse_spec(model.spec) == model


def test_only_brackets_pin_a_configuration():
    assert is_pinned("mar()")
    assert not is_pinned("mar")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "write it as name or name(key=value,...)"),
        ("mar(levels=3", "write it as name or name(key=value,...)"),
        ("mar; naive", "write it as name or name(key=value,...)"),
        ("arfimma", "There is no model 'arfimma'. Did you mean 'arfima'?"),
        ("published(window=3)", "takes no options"),
        ("mar(3)", "write the option '3' as key=value"),
        ("mar(level=3)", "has no option 'level'. Did you mean 'levels'?"),
        ("naive(window=3)", "has no option 'window'"),
        ("mar(levels=2,levels=3)", "gives the option 'levels' twice"),
        ("mar(levels=two)", "option 'levels': Input should be a valid integer"),
        (
            "mar(levels=0)",
            "option 'levels': Input should be greater than or equal to 1",
        ),
        ("shrunk_mar(ridge=nan)", "option 'ridge'"),
        ("denoised_arima(rule=firm)", "'hard' or 'soft'"),
        ("mar(levels=9)", "need a window of at least 545"),
        ("wavelet_smoothing(wavelet=d4)", "add inversion=true"),
        ("wavelet_smoothing(levels=6,window=20)", "need a window of at least 75"),
        ("denoised_arima(wavelet=d20,levels=5)", "need a window of at least 1180"),
    ],
)
def test_a_wrong_spec_is_refused_with_its_cause(text, message):
    with pytest.raises(RefusedError, match=re.escape(message)):
        parse_spec(text)
