"""Kriechbaumer et al.'s (2014) experiment: the one package that uses future data."""
