"""Automatic ARIMA: the compiled likelihood, the order search, and the pmdarima engine."""
