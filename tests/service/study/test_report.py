import re
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest

from service.study.report import against_naive, amount, render_report, summarise
from tests.studies import SMALL_GRID, month, monthly, study_of, walk

NAME = '<script>alert("$x^$")</script>'


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.addresses, self.text = [], [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [
            value for key, value in attributes if key.endswith(("href", "src"))
        ]

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def study():
    return study_of(monthly(walk(80)), NAME, first_origin=month(60), validates_all=True)


@pytest.fixture(scope="module")
def html(study):
    return render_report(f"{NAME}.csv", [study], {f"{NAME}2": NAME})


def test_the_report_holds_its_pictures_and_asks_for_nothing_else(html):
    page = Page(html)
    assert page.tags.count("svg") == 6
    assert all(address.startswith(("#", "data:")) for address in page.addresses)
    assert not re.search(r"https?:|@import|url\((?!#)", html)


def test_names_stay_text(html):
    page = Page(html)
    assert "script" not in page.tags
    assert f"{NAME}.csv" in page.text
    assert f"Left out: {NAME}2: {NAME}" in page.text


def test_the_headline_is_validations_and_calibration_is_marked(study, html):
    ratio = np.exp(
        np.mean(
            [np.log(row.validation_error / row.naive_error) for row in study.outcomes]
        )
    )
    side = "higher" if ratio > 1 else "lower"
    assert (
        f"Using past data only, its error was {abs(ratio - 1):.0%} {side}"
        in Page(html).text
    )
    assert "Calibration uses future data" in Page(html).text


def test_one_configuration_and_one_forecast_of_a_constant_price_make_a_report():
    study = study_of(monthly(np.full(13, 7.0)), models=SMALL_GRID[:1])
    assert "nothing to compare" in Page(render_report("flat.csv", [study], {})).text


def test_only_significant_differences_count_as_better_or_worse(study):
    cases = [(1, 0.01), (4, 0.01), (4, 0.04), (1, 0.05), (2, None)]
    row = replace(study.outcomes[0], naive_error=2)
    summary = summarise(
        [
            replace(row, validation_error=error, p_validation_vs_naive=p)
            for error, p in cases
        ]
    )
    assert (summary.better, summary.worse, summary.tested) == (1, 2, 4)
    assert summary.validation == pytest.approx(1)


def test_figures_are_written_for_people():
    assert [amount(1234.56, 160), amount(0.01234, 0.004), amount(None, 1)] == [
        "1,235",
        "0.01234",
        "–",
    ]
    assert list(map(against_naive, (0.75, 1.002, 1.5))) == [
        "25% lower",
        "the same",
        "50% higher",
    ]
