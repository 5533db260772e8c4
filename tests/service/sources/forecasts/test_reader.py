import pytest

from service.series.outside import span_label
from tests.service.sources.samples import read, refusal

DAY = "2026-03-13"


def forecasts(content, **options):
    return {
        (one.series, str(day), span_label(*span)): value
        for one in read(content, forecasts_by="Bank", **options).forecasts
        for day, span, value in zip(
            one.forecasts.made_on,
            one.forecasts.spans,
            one.forecasts.values,
            strict=True,
        )
    }


@pytest.mark.parametrize(
    ("written", "label"),
    [
        *((text, "2026-12") for text in ("2026-12", "2026-12-01", "Dec-26", "DEC 26")),
        *((text, "2026-12") for text in ("CLZ26", "CLZ6", "CLZ2026", "CLZ26.NYM")),
        *((text, "2027-Q1") for text in ("2027-Q1", "Q1 2027", "1Q27e", "Q127")),
        *((text, "2027") for text in ("2027", "2027F", "Cal-27", "CY 2027")),
        ("2H26", "2026-H2"),
    ],
)
def test_each_way_to_write_a_period(written, label):
    found = forecasts(f"period,value\n{written},71.5\n", made_on=DAY, series="oil")
    assert found == {("oil", DAY, label): 71.5}


@pytest.mark.parametrize(
    "content",
    [
        "series,made_on,period,value\nCL,2026-03-13,2026-11,70.5\nCL,2026-03-13,2026-12,71\n",
        "Outlook as of 13 March 2026\n\nCommodity,Unit,Nov-26,Dec-26\nCL,USD/bbl,70.5,71\n",
        "Stand;Kontrakt;Preis\n13.03.2026;CLX26;70,5\n13.03.2026;CLZ26;71,0\n".encode(
            "utf-16"
        ),
        "PRODUCT SYMBOL,CONTRACT MONTH,CONTRACT YEAR,OPEN,SETTLE,PRIOR SETTLE,TRADEDATE\n"
        "CL,11,2026,1,70.5,2,2026-03-13\nCL,12,2026,,71,3,2026-03-13\n",
    ],
    ids=["tidy", "a column per period", "German", "settlements"],
)
def test_each_layout(content):
    assert forecasts(content) == {
        ("CL", DAY, "2026-11"): 70.5,
        ("CL", DAY, "2026-12"): 71,
    }


def test_a_forecast_dated_by_its_month_is_not_known_before_that_months_end():
    found = forecasts("issue,period,tin\n2024-02,2025,9\n2024-04,2025,8\n")
    assert [day for _, day, _ in found] == ["2024-02-29", "2024-04-30"]


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (",2027,2028,2029\ntin,about 9,8,8\n", {"made_on": DAY}, "is not a number"),
        ("period,value\n2027,9\n", {}, "does not say when"),
        ("period,value\n2024,9\n", {"made_on": DAY}, "had ended before"),
        ("period,value\n2027-01,9\n2027-13,8\n", {"made_on": DAY}, "Row 3"),
        ("period,value\n2027-01,9\nJan-27,8\n", {"made_on": DAY}, "two forecasts"),
        ("period,value\n2027,9\n", {"made_on": "soon"}, "neither a day nor a column"),
    ],
)
def test_what_is_unclear_is_refused(content, options, cause):
    assert cause in refusal(content, forecasts_by="Bank", **options)


def test_forecasts_are_never_read_as_prices():
    tidy = "series,made_on,period,value\ntin,2020-01-10,2020-02,9\ntin,2020-01-10,2020-03,8\n"
    assert "--forecasts-by" in refusal(tidy)


def test_a_scenario_written_once_is_chosen_with_all_its_rows():
    text = "Scenario,Metal,2027\nHigh,Tin,1\n,Zinc,3\nLow,Tin,5\n,Zinc,7\n"
    assert "--where Scenario=High" in refusal(text, forecasts_by="Bank", made_on=DAY)
    assert forecasts(text, made_on=DAY, where={"Scenario": "High"}) == {
        ("Tin", DAY, "2027"): 1,
        ("Zinc", DAY, "2027"): 3,
    }


def test_serials_footnotes_and_several_key_columns_are_read_as_for_prices():
    text = "item;grade;made_on;period;value\nTin 1/;A;46094;46357;1,5\n".encode(
        "utf-16"
    )
    found = forecasts(text, series_column=["item", "grade"])
    assert found == {("Tin A", DAY, "2026-12"): 1.5}


def test_a_mistyped_first_forecast_is_not_skipped_in_silence():
    text = "period,value\n2026-11,about 70\n2026-12,71\n"
    assert "Row 2" in refusal(text, forecasts_by="Bank", made_on=DAY)
