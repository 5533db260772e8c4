"""What the compiled code and its Python callers agree on. Importing this does not import numba."""

MAX_ORDER = 15
"""The largest p or q. It sizes the compiled code's buffers."""
MAX_DIFFERENCES = 2
AUTOMATIC = -1
"""In place of d: choose it by testing."""

# The report of a search is one array. These are the positions in it; the residuals come last.
P, D, Q, HAS_CONSTANT, CONSTANT, VARIANCE, LOGLIK, AICC, AR = range(9)
MA = AR + MAX_ORDER
RESIDUALS = MA + MAX_ORDER
