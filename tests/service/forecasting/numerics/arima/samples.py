"""Seeded series for the ARIMA tests. To capture R's fits of them again, run:

python -m tests.service.forecasting.numerics.arima.samples
"""

import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np

R_FITS = Path(__file__).with_name("r_auto_arima.jsonl")
HORIZON = 3

# AR coefficients, MA coefficients, d, constant.
_PROCESSES = (
    ((), (), 0, 3.0),
    ((0.5,), (), 0, 0.0),
    ((0.9,), (), 0, 5.0),
    ((1.2, -0.6), (0.4,), 0, 1.0),
    ((), (0.6, 0.3), 0, 2.0),
    ((), (), 1, 0.0),
    ((), (0.3,), 1, 0.0),
    ((0.6,), (), 1, 0.8),
    ((0.5, -0.4), (0.5,), 1, 0.0),
    ((), (0.4,), 2, 0.0),
)


def simulate(seed, length, ar=(), ma=(), d=0, constant=0.0):
    burn_in = 100
    shocks = np.random.default_rng(seed).normal(size=burn_in + length)
    values = np.convolve(shocks, [1, *ma])[: len(shocks)]
    for t in range(len(ar), len(values)):
        values[t] += sum(
            weight * values[t - lag] for lag, weight in enumerate(ar, start=1)
        )
    values = values[burn_in:] + constant
    for _ in range(d):
        values = np.cumsum(values)
    return values


def smooth(seed, width):
    """A random walk under a bell-shaped moving average, much like a wavelet smooth."""
    weights = np.hanning(width)
    return np.convolve(
        simulate(seed, 99 + width, d=1), weights / weights.sum(), mode="valid"
    )


def reference_series():
    # Up to 150 values, beyond which R approximates the likelihood during its search.
    lengths = (30, 60, 100, 100, 100, 150)
    cases = [(length, process) for length in lengths for process in _PROCESSES]
    return [
        simulate(seed, length, *process) for seed, (length, process) in enumerate(cases)
    ]


def r_fits():
    return [json.loads(line) for line in R_FITS.read_text().splitlines()]


def _capture():
    script = Path(__file__).parents[5] / "benchmarks" / "arima_peer.R"
    with tempfile.NamedTemporaryFile("w") as file:
        file.writelines(
            " ".join(map(str, values)) + "\n" for values in reference_series()
        )
        file.flush()
        output = subprocess.check_output(
            ["Rscript", script, file.name, str(HORIZON)], text=True
        )
    fits = [
        json.loads(line, parse_float=lambda text: round(float(text), 5))
        for line in output.splitlines()
    ]
    for fit in fits:
        del fit["seconds"]
    R_FITS.write_text("".join(json.dumps(fit) + "\n" for fit in fits))


if __name__ == "__main__":
    _capture()
