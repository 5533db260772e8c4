"""Where computation runs: one interface, backed by local processes or by Dask."""
