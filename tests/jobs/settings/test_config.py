import re
from importlib.resources import files
from pathlib import Path

import pytest

from jobs.settings.config import Config, load_config
from service.errors import RefusedError
from service.series.calendars import Frequency


@pytest.fixture
def read(tmp_path):
    def read_text(text):
        (tmp_path / "wavecast.toml").write_text(text, encoding="utf-8")
        return load_config(tmp_path / "wavecast.toml")

    return read_text


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("wrokers = 2", "wrokers: there is no such key. Did you mean 'workers'?"),
        ("[defaults]\nhorizon = 0", "defaults.horizon"),
        ("[defaults]\nhorizon = true", "defaults.horizon"),
        (
            "[series.tin]\nhorizn = 3",
            "series.tin.horizn: there is no such key. Did you mean 'horizon'?",
        ),
        (
            "[series.tin]\nmodels = ['arma']",
            "series.tin.models[1]: There is no model 'arma'. Did you mean 'arima'?",
        ),
        ("[defaults]\nmodels = ['arima', 'arima(window=50)']", "arima is listed twice"),
        ("[defaults]\npublish = 'arima(window=x)'", "defaults.publish"),
        ("[defaults]\nwavelet = { levels = 12 }", "defaults.wavelet"),
        ("[defaults]\ncalendar = 'NYSEE'", "defaults.calendar"),
        ("[schedule]\ncron = '61 * * * *'", "schedule.cron"),
        ("[schedule]\ntimezone = 'Mars/Base'", "schedule.timezone"),
        (
            "[[sources]]\npath = 'a.csv'\n[[sources]]\npath = 'b.csv'\ncolums = []",
            "sources[2].colums",
        ),
        ("[[sources]]\nseries = 'tin'", "sources[1].path"),
        ("[series.tin]\naverage_of = 'a'\nlinked_to = 'b'", "not both"),
        ("[defaults", "line 1"),
        ("\nworkers =\N{NO-BREAK SPACE}2", "Replace the no-break space"),
    ],
)
def test_a_mistake_is_reported_with_its_key(read, text, expected):
    with pytest.raises(RefusedError, match=re.escape(expected)):
        read(text + "\n")


def test_a_series_settings_come_before_the_defaults_and_those_before_the_frequencys(
    read,
):
    config = read(
        "\ufeff[defaults]\nsearch = 'full'\nmetric = 'rmse'\n"
        "[series.tin]\nhorizon = 4\nmetric = 'mae'"
    )
    tin, other = (
        config.policy("tin", Frequency.MONTHLY),
        config.policy("wti", Frequency.DAILY),
    )
    assert (tin.horizon, tin.search, tin.metric) == (4, "full", "mae")
    assert (other.horizon, other.search, other.metric) == (20, "full", "rmse")
    assert Config().policy("tin", Frequency.MONTHLY).horizon == 12


def test_the_template_is_valid_as_written_and_with_every_example_switched_on(read):
    template = files("jobs.settings").joinpath("template.toml").read_text()
    assert read(template).model_dump() == Config().model_dump()
    everything = read(re.sub(r"(?m)^# (?=\[|\w+ = )", "", template))
    assert len(everything.sources) == 2
    assert everything.series["brent_monthly"].daily == "brent"


def test_the_example_drives_the_pink_sheet_by_daily_series_that_come_late():
    config = load_config(
        Path(__file__).parents[3] / "examples/pink-sheet-with-drivers.toml"
    )
    assert config.settings("Copper").drivers == "all"
    for source in config.sources[1:]:
        daily = config.settings(source.series)
        assert (daily.drivers, daily.known_after_days) == ((), 7)
