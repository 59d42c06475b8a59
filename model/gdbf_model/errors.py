"""The one exception that users are meant to see."""


class GdbfError(ValueError):
    """Bad input or a missing tool. The message names the file, the place and the cause."""
