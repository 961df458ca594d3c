"""The errors that reach users as one message, without a traceback."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the file or key, the cause and the fix."""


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
