"""Everything the jobs use."""
