"""One module per file format, each turning bytes into grids. Start at `detect`."""
