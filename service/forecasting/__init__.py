"""Forecasting with no database, network or clock. Start at `advance.py`."""
