"""Takes outliers and fixed patterns out of a history, before a model is fitted to it."""
