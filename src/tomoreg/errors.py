"""The errors that reach users as one message, without a traceback."""

import difflib
import errno
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

NO_SPACE = (errno.ENOSPC, errno.EDQUOT)
_CLOSE = 0.75  # the likeness of two names that differ in one letter of four
_SHORTEST_STEM = 4  # letters


class InputError(ValueError):
    """The `ValueError` for bad input. Its message names the file or key, the cause and the fix."""


class MethodError(InputError):
    """A method that fails while it runs. A study goes on with its other methods."""


class StoreError(InputError):
    """A result store that is missing, half-written or damaged."""


class NewerFormatError(InputError):
    """A result store written by a later release."""


def _likeness(typed: str, name: str) -> float:
    """From 0 to 1, ignoring letter case, hyphens and underscores. A likely typo scores `_CLOSE` or more."""
    short, long = sorted((re.sub(r"[-_ ]", "", text.lower()) for text in (typed, name)), key=len)
    ratio = difflib.SequenceMatcher(None, short, long).ratio()
    # The ratio is too low for two letters swapped in a short name, and for the beginning of a long one.
    is_typo = sorted(short) == sorted(long) or (len(short) >= _SHORTEST_STEM and long.startswith(short))
    return max(ratio, _CLOSE) if is_typo else ratio


def nearest(name: object, valid: Iterable[str], most: int = 30) -> str:
    """Suggest a valid name if one is close to this wrong one, and list up to `most` valid names."""
    names = list(valid)
    if not names:
        return "Nothing is valid here; remove it."
    likeness = {known: _likeness(str(name), known) for known in names}
    best = max(names, key=likeness.__getitem__)
    suggestion = f"Did you mean '{best}'? " if likeness[best] >= _CLOSE else ""
    others = f", and {len(names) - most} more" if len(names) > most else ""
    return f"{suggestion}Valid: {', '.join(names[:most])}{others}."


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
