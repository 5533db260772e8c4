"""The Haar à trous transform. It looks only backwards, so a new price changes no coefficient."""

import numpy as np

from service.series.arrays import Floats


def a_trous(values: Floats, levels: int) -> Floats:
    """Rows w_1..w_J and c_J, which add up to `values`; shape (levels + 1, n).

    c_0 = x, c_j(t) = (c_{j−1}(t) + c_{j−1}(t − 2^{j−1})) / 2 and w_j = c_{j−1} − c_j (Renaud, Starck and
    Murtagh). The first value stands in for those before it, which affects the first 2^j − 1 of level j.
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
