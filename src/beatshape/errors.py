"""The one exception and the one warning that speak to users."""


class BeatshapeError(ValueError):
    """Bad input. The message is one line that names the cause and, where known, the remedy."""


class BeatshapeWarning(UserWarning):
    """Something that was worked around and that may change how a result should be read."""
