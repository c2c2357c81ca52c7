"""The one exception that speaks to the user."""


class InputError(ValueError):
    """A file, setting or service cannot be used at all. The message names the place and cause."""
