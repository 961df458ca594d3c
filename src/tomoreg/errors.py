"""The errors that reach users as one message, without a traceback."""

import difflib
import errno
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

NO_SPACE = (errno.ENOSPC, errno.EDQUOT)


class InputError(ValueError):
    """Bad input. The message names the file or key, the cause and the fix."""


class MethodError(InputError):
    """A method that fails while it runs. A study goes on with its other methods."""


class StoreError(InputError):
    """A result store that is missing, half-written or damaged."""


class NewerFormatError(InputError):
    """A result store written by a later release."""


def nearest(name: object, valid: Iterable[str], most: int = 30) -> str:
    """A sentence that offers the valid name nearest to a wrong one, and lists the rest."""
    names = list(valid)
    if not names:
        return "Nothing is valid here; remove it."
    best = difflib.get_close_matches(str(name).lower(), names, n=1, cutoff=0)[0]
    return f"Did you mean '{best}'? Valid: {', '.join(names[:most])}{', …' if len(names) > most else '.'}"


def lack_of_space(error: BaseException | None) -> int | None:
    """The errno of a full disk or quota behind an error. A writer often fails anew as it closes its file."""
    while error is not None:
        if isinstance(error, OSError) and error.errno in NO_SPACE:
            return error.errno
        error = error.__context__
    return None


def about_file(path: object, cause: object, *, is_full: bool) -> str:
    fix = "Free some space" if is_full else "Check the path and its permissions"
    return f"tomoreg: {path}: {cause}. {fix}, then run again; finished results are kept."


@contextmanager
def one_message() -> Iterator[None]:
    """End the process with one line, and no traceback, on bad input or on trouble with a file."""
    try:
        yield
    except InputError as error:
        sys.exit(f"tomoreg: {error}")
    except MemoryError:
        sys.exit(
            "tomoreg: out of memory. Give the job more, or use a coarser grid; finished results are kept."
        )
    except OSError as error:
        sys.exit(
            about_file(error.filename or "a file", error.strerror or error, is_full=error.errno in NO_SPACE)
        )
