"""wavecast.toml: its keys, their checks, and the template that `init` writes."""
