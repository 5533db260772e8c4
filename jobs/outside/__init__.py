"""Loads, mends and scores outside forecasts."""
