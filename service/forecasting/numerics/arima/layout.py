"""Constants that the kernel shares with its callers. This does not import numba."""

MAX_ORDER = 15
"""The largest p or q. It sizes the compiled code's buffers."""
MAX_DIFFERENCES = 2
AUTOMATIC = -1
"""Passed as d, to have KPSS tests choose it."""

# The kernel reports a fit in one array, at these positions. AR, MA and RESIDUALS are
# where those arrays start.
P, D, Q, HAS_CONSTANT, CONSTANT, VARIANCE, LOGLIK, AICC, AR = range(9)
MA = AR + MAX_ORDER
RESIDUALS = MA + MAX_ORDER
