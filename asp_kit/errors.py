"""The errors that asp_kit raises on purpose."""


class InputError(ValueError):
    """Something the user gave is wrong. The message says where, what, and what to do."""


class NotEstimableError(InputError):
    """The data are valid but cannot support the comparison. The message gives the reason."""
