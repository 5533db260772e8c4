"""From rows to series: which rows are read, their names, and one price per period."""
