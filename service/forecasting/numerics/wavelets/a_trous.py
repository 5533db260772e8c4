"""The Haar à trous transform. It is causal: a new price changes no old coefficient."""

import numpy as np

from service.series.arrays import Floats


def a_trous(values: Floats, levels: int) -> Floats:
    """Rows w_1..w_J and c_J, which add up to `values`. Shape (levels + 1, n).

    Following Renaud, Starck and Murtagh, with c_0 = `values`:

        c_j(t) = (c_{j−1}(t) + c_{j−1}(t − 2^{j−1})) / 2
        w_j(t) = c_{j−1}(t) − c_j(t)

    Values before the start are taken to equal the first one. That affects the first 2^j
    − 1 coefficients of level j.
    """
    rows = np.empty((levels + 1, len(values)))
    smooth = values
    for level in range(levels):
        lag = 2**level
        rows[level, :lag] = (smooth[:lag] - smooth[0]) / 2
        rows[level, lag:] = (smooth[lag:] - smooth[:-lag]) / 2
        smooth = smooth - rows[level]
    rows[levels] = smooth
    return rows
