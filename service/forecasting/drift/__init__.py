"""Notices when a model's errors stop being what its selection expected."""
