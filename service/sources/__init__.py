"""Files and remote providers, read into clean observations."""
