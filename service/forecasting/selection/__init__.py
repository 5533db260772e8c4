"""When a series needs a new selection, and how it is made."""
