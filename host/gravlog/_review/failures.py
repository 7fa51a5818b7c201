"""Any failure as an error that the page can show."""

import traceback

from gravlog._base.errors import DataError, GravlogError


def explained(error: Exception) -> GravlogError:
    """A fault of the program's own also goes to the terminal, with its traceback."""
    if isinstance(error, GravlogError):
        return error
    if isinstance(error, OSError):
        remedy = "Check that the disk has room, and that no other program holds the file."
        return DataError(f"{error.strerror or error}.", remedy, error.filename)
    traceback.print_exception(error)
    return GravlogError(
        f"gravlog has a fault ({type(error).__name__}: {error}).",
        "Your earlier edits are saved. Please report the lines shown on the terminal.",
    )
