"""The one exception that means "the user can mend this"."""


class InputError(ValueError):
    """Bad input. The message is one line that names the cause and, where it can, the cure."""
