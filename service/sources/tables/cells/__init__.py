"""The grid, and what one cell means: a date, a number or a header word."""
