"""One module per type of source."""
