"""One module per type of `[[sources]]` entry, and the code that they share."""
