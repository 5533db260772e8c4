"""Our errors beside those in Table 1 of Kriechbaumer et al. (2014).

    python benchmarks/reproduction.py PRICES TABLE

PRICES holds the four metals from 1969-09 to 2012-04. TABLE is a CSV file with the
paper's configurations and errors. Its columns are series, horizon, transform, wavelet,
levels, calibration_mae, validation_mae, arima_mae and naive_mae. Prints Markdown, and
exits with 1 if a target is missed.

Calibration agrees least. Its components are so smooth that their best models lie next to
a unit root. We reject roots within 1.01, as R's forecast 8.20 does; older versions drew
that line at 1.001. The paper does not say how it padded in calibration; we reflect.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from jobs.cli.timelines import load_timelines
from service.forecasting.models.families.wavelet_arima import WaveletArima
from service.series.timeline import Timeline
from service.study.design import Design
from service.study.tasks import FinalistForecasts, batches, forecast_finalists

FIRST_ORIGIN = np.datetime64("1977-12-01")
COLUMNS = ("calibration", "validation", "arima", "naive")
# The largest allowed relative difference from the paper.
TARGETS = {
    ("arima", "max"): 0.05,
    ("validation", "median"): 0.04,
    ("validation", "max"): 0.15,
    ("calibration", "median"): 0.10,
}


def our_errors(timeline: Timeline, rows: pd.DataFrame) -> pd.DataFrame:
    """The MAE of each of COLUMNS, for one series' rows of horizons 1, 2, ..."""
    models = tuple(
        WaveletArima(transform=row.transform, wavelet=row.wavelet, levels=row.levels)
        for row in rows.itertuples()
    )
    design = Design(models, len(models), first_origin=FIRST_ORIGIN)
    final = FinalistForecasts.join(
        [
            forecast_finalists(timeline, design, (models,), part)
            for part in batches(timeline, design)
        ]
    )
    forecasts = (final.calibration[0], final.validation[0], final.arima, final.naive)
    errors = [
        np.nanmean(np.abs(final.actuals - values), axis=0) for values in forecasts
    ]
    return pd.DataFrame(dict(zip(COLUMNS, errors, strict=True)), index=rows.index)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("prices", type=Path)
    parser.add_argument("table", type=Path)
    arguments = parser.parse_args()
    table = pd.read_csv(arguments.table).sort_values(["series", "horizon"])
    timelines = load_timelines(arguments.prices, list(table["series"].unique()))
    ours = pd.concat(
        our_errors(timelines[name], rows) for name, rows in table.groupby("series")
    )
    paper = table[[f"{name}_mae" for name in COLUMNS]].set_axis(COLUMNS, axis=1)

    titles = ("Calibration (uses future data)", "Validation", "ARIMA", "Naive")
    print(
        "| Metal | h | Configuration |"
        + "".join(f" {title} | paper |" for title in titles)
    )
    print("|---|--:|---|" + "--:|" * 8)
    for row in table.itertuples():
        cells = (
            f"{errors.at[row.Index, name]:.1f}"
            for name in COLUMNS
            for errors in (ours, paper)
        )
        configuration = f"{row.transform}/{row.wavelet}/{row.levels}"
        print(
            f"| {row.series} | {row.horizon} | {configuration} | {' | '.join(cells)} |"
        )

    differences = (ours / paper - 1).abs().agg(["median", "max"])
    print(f"\n| Difference from the paper, {len(table)} rows | Median | Largest |")
    print("|---|--:|--:|")
    for name in COLUMNS:
        median, largest = differences[name]
        print(f"| {name} | {median:.1%} | {largest:.1%} |")
    missed = [
        f"{name}, {statistic}: above {limit:.0%}"
        for (name, statistic), limit in TARGETS.items()
        if not differences.at[statistic, name] <= limit
    ]
    if missed:
        sys.exit(f"Missed: {'; '.join(missed)}.")
    print("\nEvery target is met.")


if __name__ == "__main__":
    main()
