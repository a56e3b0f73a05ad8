"""The error that blames the input and not the program."""


class InputError(ValueError):
    """A file, option or argument cannot be used. The message names the cause and the fix."""
