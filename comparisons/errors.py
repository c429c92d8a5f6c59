"""The one error that means "the input is at fault"."""


class InputError(ValueError):
    """Bad input. The message names the file, the key or line, and the remedy; the command line exits with 2."""
