"""Expected failures. Each message names the cause and the remedy."""


class InoisyError(Exception):
    """A failure that the command reports in one message, without a traceback."""

    exit_code = 1
    # How many ranks are known to raise it together.
    ranks = 1


class InputError(InoisyError, ValueError):
    """A config, flag, file or machine that cannot give a result."""

    exit_code = 2


class UnreadableError(InputError):
    """A file that cannot be opened, which says nothing of what it holds."""


class ConvergenceError(InoisyError, RuntimeError):
    """The solver stopped short of its tolerance."""

    exit_code = 3


class UnknownFormatError(InputError):
    """A file that opens, but is in no format that we read."""
