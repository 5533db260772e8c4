"""Reads other people's forecasts, and futures curves. Start with reader.py."""
