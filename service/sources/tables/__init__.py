"""Grids of text, interpreted as dated prices. Start at `reader`."""
