"""Exponential smoothing: the choice of its form, and the compiled fit."""
