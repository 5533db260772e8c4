"""Putting mistakes right: taking prices back, renaming, and redoing spoilt work."""
