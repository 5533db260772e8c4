"""Series that are calculated from others: a formula, its parser and members."""
