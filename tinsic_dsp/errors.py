"""The error that blames the input and not the program."""


class InputError(ValueError):
    """A file, option or argument cannot be used. The message names the cause and the fix.

    A message names a setting in backticks, such as `sample_rate`, and a function as `serve()`.
    The command line shows its own flag or command in their place.
    """
