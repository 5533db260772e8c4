"""The `wavecast` command: parses, calls, prints."""
