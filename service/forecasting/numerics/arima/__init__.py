"""Automatic ARIMA: the compiled kernel, its Python interface, and pmdarima."""
