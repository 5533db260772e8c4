"""The models: one file each, one protocol, one registry."""
