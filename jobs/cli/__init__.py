"""The `wavecast` command: parses arguments, calls the jobs, and prints results."""
