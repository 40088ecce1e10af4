"""The one exception that users are meant to see."""


class DataError(ValueError):
    """The data or the settings can't be used. The message names the cause and the remedy."""
