"""Locally stationary wavelet processes, with the Haar wavelet.

The spectrum is that of Nason, von Sachs and Kroisandt (2000), and the predictor that of
Fryzlewicz, Van Bellegem and von Sachs (2003). A time is counted from the last value,
which is at 0, and may lie halfway between two values.
"""

from functools import cache

import numpy as np

from service.forecasting.numerics.errors import CannotFitError
from service.forecasting.numerics.wavelets.a_trous import a_trous
from service.series.arrays import Floats, Ints

# A variance below this share of the values' mean square is rounding error.
_ROUNDING = 1e-12
# The least eigenvalue of a covariance matrix, as a share of the largest variance in it.
# Its entries are estimates for different times, so it need not be positive definite.
_LEAST_EIGENVALUE = 0.01


def autocorrelation_wavelets(lags: Ints, levels: int) -> Floats:
    """Ψ_j(τ), the autocorrelation of each level's wavelet. Shape (*lags, levels).

    With u = |τ| ÷ 2^j it is 1 − 3u up to u = ½, then u − 1 up to u = 1, and then zero.
    """
    u = np.abs(lags)[..., None] / _widths(levels)
    return np.where(u <= 0.5, 1 - 3 * u, np.minimum(u - 1, 0))


@cache
def inner_products(levels: int) -> Floats:
    """A_jl = Σ_τ Ψ_j(τ)·Ψ_l(τ). Shape (levels, levels)."""
    wavelets = autocorrelation_wavelets(np.arange(-(2**levels), 2**levels), levels)
    products = wavelets.T @ wavelets
    products.flags.writeable = False
    return products


def periodogram(values: Floats, levels: int) -> Floats:
    """I_j(t), the squared coefficient of the wavelet that ends at t.

    Shape (levels, n). It is NaN where the wavelet would begin before the values do.
    """
    widths = _widths(levels)[:, None]
    squares = widths * a_trous(values, levels)[:-1] ** 2
    return np.where(np.arange(1, len(values) + 1) >= widths, squares, np.nan)


def corrected(periodograms: Floats) -> Floats:
    """S = A⁻¹·I, which undoes the leakage between levels. Shape (levels, times)."""
    return np.asarray(np.linalg.solve(inner_products(len(periodograms)), periodograms))


def spectrum(values: Floats, levels: int, bandwidth: float, times: Floats) -> Floats:
    """S_j(t), each level's part of the variance at these times. Shape (levels, times).

    The periodogram is smoothed over time by a Gaussian kernel whose standard deviation
    is `bandwidth`, and corrected. A negative estimate is set to zero. Left in, it can
    give autocorrelations that no process has, and forecasts that explode.
    """
    squares = periodogram(values, levels)
    distances = np.arange(1 - len(values), 1)[:, None] - times
    kernel = np.exp(-0.5 * (distances / bandwidth) ** 2)
    smoothed = (np.nan_to_num(squares) @ kernel) / (~np.isnan(squares) @ kernel)
    return np.maximum(corrected(smoothed), 0)


def covariances(spectra: Floats, rows: Ints, columns: Ints) -> Floats:
    """Cov(x_m, x_n) = Σ_j S_j((m + n) ÷ 2)·Ψ_j(m − n). Shape (rows, columns).

    Column i of `spectra` is the spectrum at time −i ÷ 2. Later times than 0 take the
    spectrum at 0.
    """
    m, n = rows[:, None], columns
    halfway = spectra.T[np.maximum(-(m + n), 0)]
    wavelets = autocorrelation_wavelets(m - n, len(spectra))
    return np.asarray(np.sum(halfway * wavelets, axis=-1))


def predictor(spectra: Floats, order: int, horizon: int) -> Floats:
    """The weights of the last `order` values, newest first. Shape (horizon, order).

    The weights b of step h solve the generalised Yule-Walker equations

        Σ_m b_m·Cov(x_m, x_n) = Cov(x_h, x_n)    for m, n = 0, −1, ..., 1 − order

    `spectra` is as in `covariances`, with 2·order − 1 columns.
    """
    past = -np.arange(order)
    among_past = covariances(spectra, past, past)
    with_future = covariances(spectra, np.arange(1, horizon + 1), past)
    eigenvalues, vectors = np.linalg.eigh(among_past)
    least = _LEAST_EIGENVALUE * among_past.diagonal().max()
    inverse = (vectors / np.maximum(eigenvalues, least)) @ vectors.T
    return np.asarray(with_future @ inverse)


def forecast_locally_stationary(
    changes: Floats, horizon: int, *, order: int, bandwidth: float, max_levels: int
) -> Floats:
    """The next changes, whose mean is taken to be zero. Shape (horizon,).

    A level is used only if it has a coefficient at each of the last `order` times.
    """
    levels = min(max_levels, (len(changes) - order + 1).bit_length() - 1)
    spectra = spectrum(changes, levels, bandwidth, -np.arange(2 * order - 1) / 2)
    if spectra[:, 0].sum() <= _ROUNDING * np.mean(changes**2):
        raise CannotFitError("its recent changes are all the same")
    return predictor(spectra, order, horizon) @ changes[::-1][:order]


def _widths(levels: int) -> Ints:
    """How many values each level's wavelet spans."""
    return 2 ** np.arange(1, levels + 1)
