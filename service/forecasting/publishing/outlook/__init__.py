"""Beyond single periods: paths of future prices, their averages, and formulas."""
