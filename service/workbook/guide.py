"""The sheet that says how to read the workbook."""

import textwrap
from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import fmean

from service.store.reports.outlooks import FEWEST_SPANS, OutlookScores
from service.workbook.cells import INK, Cell, Sheet
from service.workbook.contents import Contents

Entries = Iterator[tuple[str, str]]

_TERM_WIDTH, _TEXT_WIDTH, _LINE_HEIGHT = 26, 100, 15


def write_guide(sheet: Sheet, contents: Contents, version: str) -> None:
    sheet.title(
        "How to read this workbook",
        f"Made by wavecast {version}. For newer figures, make it again.",
    )
    sheet.worksheet.set_portrait()
    sheet.worksheet.set_column(0, 0, _TERM_WIDTH)
    sheet.worksheet.set_column(1, 1, _TEXT_WIDTH)
    sections = {
        "The figures": _figures(contents.level),
        "How such ranges have held": _track_record(contents),
        "The notes": _notes(),
        "Calculated series": ((n, one.text) for n, one in contents.formulas.items()),
    }
    row = 2
    for title, entries in sections.items():
        for index, (term, text) in enumerate(entries):
            if index == 0:
                heading = Cell(title, is_bold=True)
                sheet.write(row + 1, 0, heading, font_size=13, font_color=INK)
                row += 2
            sheet.write(row, 0, Cell(term, is_bold=True), text_wrap=True, valign="top")
            sheet.write(row, 1, Cell(text), text_wrap=True, valign="top")
            lines = textwrap.wrap(term, _TERM_WIDTH), textwrap.wrap(text, _TEXT_WIDTH)
            sheet.worksheet.set_row(row, _LINE_HEIGHT * max(map(len, lines)) + 5)
            row += 1


def _figures(level: float) -> Entries:
    yield (
        "Forecast",
        "The average price over the year or quarter. Periods that have a price count "
        "at that price. Prices are hard to forecast, so expect it to miss.",
    )
    yield (
        "Low and high",
        f"The summary gives the {level:g}% range. The average should end below it "
        f"{(100 - level) / 2:g} times in 100, and above it as often. It is not the "
        "worst case.",
    )
    yield (
        "Adding up",
        "Forecasts times quantities can be added. Lows and highs cannot, because "
        "prices seldom all reach their extremes together. For the range of a total, "
        "make it a series with a formula.",
    )
    yield (
        "Chance above",
        "The chance that the average ends above the budget, or above the figure in "
        "the heading. Budgets come from wavecast's settings; typing one here changes "
        "no chance.",
    )
    yield (
        "Change in a month",
        "The forecast against the one for the same year or quarter a month earlier, or "
        "a quarter earlier for quarterly prices. It is empty if there was none. If "
        "either is zero or less, the summary gives it in the series' unit.",
    )
    yield (
        "The first year",
        "That of the first period without a price, so it follows the data and not the "
        "calendar. A label such as 2027/28 is a fiscal year.",
    )
    yield (
        "Periods",
        "The months, weeks or quarters that are averaged. Daily prices count through "
        "their monthly averages.",
    )
    yield "Rounding", "Cells show about four digits, and hold the whole figure."


def _notes() -> Entries:
    yield (
        "Ranges failing",
        "Lately the price has left its ranges far more often than it should. Treat the "
        "range as too narrow, and the chances as too sure.",
    )
    yield (
        "Beyond the horizon",
        "The models stop before the year or quarter ends. From there on the forecast "
        "stays flat, and the range goes on widening.",
    )
    yield (
        "Update",
        "It uses prices of a period that is not complete. Updates are scored apart.",
    )
    yield "Flagged", "Its forecasts have gone wrong lately. Allow for larger misses."
    yield "Held", "Newer prices looked wrong, and were not loaded."
    yield "Failing", "Its prices cannot be fetched, or its forecast cannot be renewed."
    yield "Provisional", "The price was loaded before its period was over."
    yield "Outdated", "The last price has changed since the outlook was made."
    yield "Stale", "No price has come for a long time."
    yield "Paused", "The series is no longer being forecast."


def _track_record(contents: Contents) -> Entries:
    if not contents.track_records:
        yield (
            "Not known yet",
            "No outlook for these series has been scored, so nothing here shows that "
            "the ranges hold. To test them on past prices: wavecast replay --from DATE",
        )
        return
    yield (
        "These series' own record",
        "Each past outlook against the average that came. Live ones were made at the "
        "time; replayed ones afterwards, from the prices known then. Outlooks for one "
        "year share its outcome, and prices move together, so there is less evidence "
        "than the counts suggest. Those for this year and this quarter are helped by "
        "the prices already known. The sheet “Track record” has each series, with its "
        "usual error: the mean miss, as a share of the average that came.",
    )
    groups: dict[tuple[str, str, str], list[OutlookScores]] = defaultdict(list)
    # Years first, and in each the one under way first.
    for one in sorted(
        contents.track_records, key=lambda one: (one.per, one.is_current), reverse=True
    ):
        for made, scores in one.by_kind.items():
            groups[one.subject, made, one.per].append(scores)
    for (subject, made, per), of_each_series in groups.items():
        yield f"{subject.capitalize()}, {made}", _held(of_each_series, per)


def _held(of_each_series: Sequence[OutlookScores], per: str) -> str:
    counts = [one.n for one in of_each_series]
    most = max(one.n_spans for one in of_each_series)
    if most < FEWEST_SPANS:
        return (
            f"Too early to say: {sum(counts):,} scored, and no series has "
            f"{FEWEST_SPANS} different {per}s."
        )
    held_80 = fmean([one.coverage_80 for one in of_each_series], counts)
    held_95 = fmean([one.coverage_95 for one in of_each_series], counts)
    return (
        f"The 80% range held {held_80:.0%} of the time, and the 95% range "
        f"{held_95:.0%}: {sum(counts):,} outlooks of {len(counts):,} series, "
        f"over {'up to ' if len(counts) > 1 else ''}{most} {per}s."
    )
