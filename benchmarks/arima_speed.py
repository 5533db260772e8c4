"""The automatic ARIMA's speed and fit, against R, statsforecast and pmdarima.

    OMP_NUM_THREADS=1 python benchmarks/arima_speed.py PRICES.csv \\
        --statsforecast OTHER_VENV/bin/python

PRICES.csv has the columns series, date and value. All engines get the same windows of
100 values. A quarter are log prices. The rest are drawn evenly from what the wavelet
grid fits: either transform, any wavelet, and a detail or smooth of level 1 to 9. R gets
every window, and the two slower peers get the first few. Times are CPU times.
statsforecast needs an older pandas, and so an environment of its own.
"""

import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from decimal import Decimal, localcontext
from pathlib import Path

import numpy as np
import pandas as pd

from service.forecasting.numerics.arima.auto import ArimaFit, auto_arima, forecast_arima
from service.forecasting.numerics.wavelets.filters import WAVELETS
from service.forecasting.numerics.wavelets.transforms import TRANSFORMS, Analysis
from service.forecasting.warm_up import warm_up
from service.series.arrays import Bools, Floats

LENGTH, DECOMPOSED, HORIZON = 100, 512, 12
HERE = Path(__file__).parent
ONE_THREAD = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
}


@dataclass(frozen=True)
class Window:
    kind: str
    values: Floats
    future: Floats
    """The log prices that followed."""


@dataclass(frozen=True)
class PeerFit:
    seconds: float
    d: int
    ar: list[float]
    ma: list[float]
    has_constant: bool
    constant: float
    aicc: float
    forecast: list[float]


def draw_windows(path: Path, count: int, seed: int) -> list[Window]:
    prices = [
        group["value"].to_numpy()
        for _, group in pd.read_csv(path).sort_values("date").groupby("series")
    ]
    logs = [
        np.log(values)
        for values in prices
        if len(values) > LENGTH + HORIZON and values.min() > 0
    ]
    random = np.random.default_rng(seed)
    windows: list[Window] = []
    while len(windows) < count:
        series = logs[random.integers(len(logs))]
        end = int(random.integers(LENGTH, len(series) - HORIZON + 1))
        kind, values = "prices", series[max(0, end - DECOMPOSED) : end]
        if len(windows) % 4:
            transform = TRANSFORMS[random.integers(2)]
            wavelet = WAVELETS[random.integers(len(WAVELETS))]
            analysis = Analysis(values, transform, wavelet)
            level = int(random.integers(1, 10))
            kind = "detail" if random.integers(2) else "smooth"
            values = (
                analysis.detail(level) if kind == "detail" else analysis.smooth(level)
            )
        # The wavelet model does not search a component that is only rounding error.
        if np.ptp(values[-LENGTH:]) > 1e-9:
            windows.append(Window(kind, values[-LENGTH:], series[end : end + HORIZON]))
    return windows


def run_peer(command: list[str], windows: list[Window], *arguments: str) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "windows.txt"
        np.savetxt(path, [window.values for window in windows], fmt="%.17g")
        output = subprocess.check_output(
            [*command, str(path), *arguments], env=os.environ | ONE_THREAD, text=True
        )
    return output.splitlines()


def time_ours(windows: list[Window]) -> Floats:
    seconds = []
    for window in windows:
        started = time.thread_time()
        forecast_arima(window.values, HORIZON, zero_mean=window.kind == "detail")
        seconds.append(time.thread_time() - started)
    return np.array(seconds)


def autocovariances(ar: list[Decimal], ma: list[Decimal], count: int) -> list[Decimal]:
    """An ARMA model's autocovariances at the first `count` lags, for var(e) = 1."""
    # Durbin-Levinson backwards gives the AR coefficients of every lower order.
    by_order, variance = [ar], Decimal(1)
    while by_order[0]:
        *rest, partial = by_order[0]
        variance /= 1 - partial**2
        pairs = zip(rest, rest[::-1], strict=True)
        by_order.insert(0, [(a + partial * b) / (1 - partial**2) for a, b in pairs])
    pure = [variance]
    for lag in range(1, count + len(ma)):
        pure.append(dot(by_order[min(lag, len(ar))], pure[::-1]))
    weights = list(enumerate([Decimal(1), *ma]))
    return [
        sum(
            (a * b * pure[abs(lag + i - j)] for i, a in weights for j, b in weights),
            Decimal(0),
        )
        for lag in range(count)
    ]


def dot(left: list[Decimal], right: list[Decimal]) -> Decimal:
    return sum((a * b for a, b in zip(left, right, strict=False)), Decimal(0))


def exact_aicc(values: Floats, fit: ArimaFit | PeerFit) -> float:
    """The AICc of a fit's coefficients, by Durbin-Levinson with 50 digits.

    This measures both engines in the same way. R's own figure leaves out each value
    whose prediction variance is over 10,000 times the innovations' variance. So on a
    smooth series it is not the likelihood of the whole window.
    """
    with localcontext(prec=50):
        series = [
            Decimal(value) - Decimal(fit.constant) for value in np.diff(values, fit.d)
        ]
        length = len(series)
        covariances = autocovariances(
            [*map(Decimal, fit.ar)], [*map(Decimal, fit.ma)], length + 1
        )
        weights: list[Decimal] = []
        variance, squares, log_determinant = covariances[0], Decimal(0), 0.0
        for t, value in enumerate(series):
            squares += (value - dot(weights, series[:t][::-1])) ** 2 / variance
            log_determinant += math.log(variance)
            partial = (
                covariances[t + 1] - dot(weights, covariances[t:0:-1])
            ) / variance
            weights = [
                *(a - partial * b for a, b in zip(weights, weights[::-1], strict=True)),
                partial,
            ]
            variance *= 1 - partial**2
    if not squares:
        return -math.inf
    count = len(fit.ar) + len(fit.ma) + fit.has_constant + 1
    deviance = (
        length * (math.log(2 * math.pi * float(squares) / length) + 1) + log_determinant
    )
    return deviance + 2 * count * length / (length - count - 1)


def groups_of(windows: list[Window]) -> dict[str, Bools]:
    is_price = np.array([window.kind == "prices" for window in windows])
    return {"prices": is_price, "components": ~is_price, "all": np.ones_like(is_price)}


def report_speed(windows: list[Window], ours: Floats, peers: dict[str, Floats]) -> None:
    print(
        "| Peer | Windows | n | Peer, ms | wavecast, ms | Ratio |\n"
        "|---|---|---|---|---|---|"
    )
    for peer, seconds in peers.items():
        for group, chosen in groups_of(windows[: len(seconds)]).items():
            theirs = 1e3 * seconds[chosen].mean()
            mine = 1e3 * ours[: len(seconds)][chosen].mean()
            print(
                f"| {peer} | {group} | {chosen.sum()} | {theirs:.0f} | {mine:.3f} "
                f"| {theirs / mine:.0f} |"
            )


def report_fit(windows: list[Window], peer: list[PeerFit]) -> None:
    ours = [
        auto_arima(window.values, HORIZON, zero_mean=window.kind == "detail")
        for window in windows
    ]
    pairs = list(zip(ours, peer, strict=True))
    exact = np.array(
        [
            [exact_aicc(w.values, fit) for fit in pair]
            for w, pair in zip(windows, pairs, strict=True)
        ]
    )
    reported = np.array([[fit.aicc for fit in pair] for pair in pairs])
    same_d = np.array([mine.d == theirs.d for mine, theirs in pairs])
    same_order = np.array([(a.p, a.q) == (len(b.ar), len(b.ma)) for a, b in pairs])
    fits_as_well = same_d & (exact[:, 0] <= exact[:, 1] + 2)
    reports_as_well = same_d & (reported[:, 0] <= reported[:, 1] + 2)
    is_accurate = np.isclose(reported, exact, rtol=0, atol=0.1)
    measures = {
        "R's d": same_d,
        "R's d, and AICc at most R's + 2, both recomputed": fits_as_well,
        "R's d, and AICc at most R's + 2, as each reports it": reports_as_well,
        "R's p, d and q": same_d & same_order,
        "wavecast's AICc is within 0.1 of the recomputed one": is_accurate[:, 0],
        "R's AICc is within 0.1 of the recomputed one": is_accurate[:, 1],
    }
    groups = groups_of(windows)
    print(f"\n| Share of windows with | {' | '.join(groups)} |\n|---|---|---|---|")
    for name, holds in measures.items():
        shares = [f"{holds[chosen].mean():.1%}" for chosen in groups.values()]
        print(f"| {name} | {' | '.join(shares)} |")
    errors = np.abs(
        [
            [fit.forecast - w.future for fit in pair]
            for w, pair in zip(windows, pairs, strict=True)
        ]
    )
    mine, theirs = errors[groups["prices"]].mean(axis=(0, 2))
    print(
        f"\nOut-of-sample MAE on log prices, steps 1 to {HORIZON}, ÷ R's: "
        f"{mine / theirs:.3f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prices", type=Path)
    parser.add_argument(
        "--statsforecast",
        metavar="PYTHON",
        help="an interpreter that has statsforecast",
    )
    parser.add_argument("--windows", type=int, default=1000)
    parser.add_argument(
        "--slow-windows", type=int, default=80, help="for statsforecast and pmdarima"
    )
    parser.add_argument("--seed", type=int, default=2014)
    arguments = parser.parse_args()
    windows = draw_windows(arguments.prices, arguments.windows, arguments.seed)
    warm_up()

    # Ours is timed before, between and after the peers, so that all of them run under
    # the same load.
    passes = [time_ours(windows)]
    lines = run_peer(["Rscript", str(HERE / "arima_peer.R")], windows, str(HORIZON))
    r_fits = [PeerFit(**json.loads(line)) for line in lines]
    peers = {"R": np.array([fit.seconds for fit in r_fits])}
    passes.append(time_ours(windows))
    for library, python in (
        ("AutoARIMA", arguments.statsforecast),
        ("pmdarima", sys.executable),
    ):
        if python and arguments.slow_windows:
            lines = run_peer(
                [python, str(HERE / "arima_peer.py"), library],
                windows[: arguments.slow_windows],
            )
            peers[library] = np.array(lines, dtype=float)
            passes.append(time_ours(windows))
        else:
            print(f"{library} was not run.", file=sys.stderr)
    report_speed(windows, np.mean(passes, axis=0), peers)
    report_fit(windows, r_fits)


if __name__ == "__main__":
    main()
