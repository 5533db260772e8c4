"""Errors, rolling accuracy and totals. They are derived from forecasts and prices."""
