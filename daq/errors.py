"""The errors that users are shown. Each message names the cause and the remedy."""


class DaqError(Exception):
    """The job failed: an instrument, the store or the computer let it down."""

    exit_status = 1


class InputError(DaqError):
    """A file, a value or an option is wrong. Nothing was started."""

    exit_status = 2


class StoreError(DaqError):
    """The database cannot be read or written."""
