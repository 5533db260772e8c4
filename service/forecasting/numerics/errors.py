"""The one way in which a method says that it has no forecast."""


class CannotFitError(Exception):
    """There is no forecast for this history. The message is stored as the reason."""
