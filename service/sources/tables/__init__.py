"""Grids of text, understood as dated prices."""
