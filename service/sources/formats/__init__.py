"""Bytes of any supported format, turned into grids of text."""
