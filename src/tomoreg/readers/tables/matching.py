"""Match a table of values, such as a repeated survey's times, to the rows of the survey's own table."""

import numpy as np

from tomoreg.errors import InputError
from tomoreg.readers.tables.names import COORDINATES, ENDS, GEOGRAPHIC
from tomoreg.readers.tables.sheet import Sheet, as_label

PLACES = (*COORDINATES, *GEOGRAPHIC, *ENDS)  # the columns that identify a row's path

_NEAR = 2e-3  # of the survey's size: positions within it differ by rounding


def miscounted(values: Sheet, rows: int) -> InputError:
    return InputError(
        f"{values.path}: it holds {len(values.offered)} times, but the survey has {rows} rows. "
        "Give one time a row, in the same order."
    )


def _shared_places(values: Sheet, layout: Sheet) -> list[str]:
    """The coordinate columns that both tables have, or else their shared columns of sensor numbers."""
    for names in ((*COORDINATES, *GEOGRAPHIC), ENDS):
        values.find([name for name in names if layout.has(name)])
        if shared := [name for name in names if layout.has(name) and values.has(name)]:
            return shared
    return []


def _places(sheet: Sheet, names: list[str], rows: np.ndarray, codes: dict[float | str, int]) -> np.ndarray:
    """The columns `names` at these `rows`. Sensor labels become integers, which `codes` records."""
    if names[0] not in ENDS:
        return np.column_stack([sheet.at_rows(name, rows) for name in names])
    cells = ([sheet.table.rows[row][sheet.found[name]] for name in names] for row in rows.tolist())
    return np.array([[codes.setdefault(as_label(cell), len(codes)) for cell in row] for row in cells], float)


def _differ_by_a_datum(own: np.ndarray, theirs: np.ndarray, near: float) -> bool:
    """Whether each coordinate is the survey's in another unit, direction or datum."""
    own, theirs = (np.nan_to_num(places - np.nanmean(places, axis=0)) for places in (own, theirs))
    factors = (own * theirs).sum(axis=0) / np.maximum((own**2).sum(axis=0), 1e-300)
    return bool((np.abs(factors * own - theirs) <= near).all())


def _by_position(
    values: Sheet, layout: Sheet, rows: np.ndarray, paired: np.ndarray | None
) -> np.ndarray | None:
    """The survey's row for each of `rows`, or None if the order `paired` is right or cannot be checked."""
    if not (names := _shared_places(values, layout)):
        return None
    codes: dict[float | str, int] = {}
    own, theirs = _places(values, names, rows, codes), _places(layout, names, layout.offered, codes)
    near = 0.5 if codes else _NEAR * np.nanmax(np.nanmax(theirs, axis=0) - np.nanmin(theirs, axis=0))
    in_order = None if paired is None else _places(layout, names, paired, codes)
    if in_order is not None and not (misfit := (np.abs(own - in_order) > near).any(axis=1)).any():
        return None

    from scipy.spatial import KDTree  # on demand: the Snakefile imports this file

    distance, nearest = KDTree(np.nan_to_num(theirs)).query(np.nan_to_num(own), p=np.inf)
    if (unknown := distance > near).any():
        if in_order is not None and not codes and _differ_by_a_datum(own, in_order, near):
            values.warnings.append(
                f"{values.path}: its coordinates are not used; those of {layout.path} are used instead."
            )
            return None
    elif len(np.unique(theirs, axis=0)) == len(theirs):  # else the positions cannot say which row is which
        values.warnings.append(f"{values.path}: its rows are matched to those of {layout.path} by position.")
        return layout.offered[nearest]
    elif in_order is None:
        return None
    line = values.table.lines[rows[(unknown if unknown.any() else misfit).argmax()]]
    raise InputError(
        f"{values.path}, line {line}: its source and receiver differ from those of {layout.path}. "
        "Give that survey's paths in its order, or invert this table as a survey of its own."
    )


def align(values: Sheet, layout: Sheet, repeats: int = 1) -> np.ndarray:
    """Match a separate table of `values` to the survey's table, and drop the rows that the survey leaves out.

    `values` has `repeats` rows for each row of the survey, counting all rows, the valid ones or the kept
    ones. If it gives positions too, it may have any of the survey's paths, in any order.
    Returns each row's index among the survey's kept data, or -1.
    """
    everything = np.arange(values.total), np.arange(layout.total)
    choices = (everything, (values.offered, layout.offered), (values.offered, layout.kept))
    own, theirs = next(
        ((own, np.repeat(theirs, repeats)) for own, theirs in choices if len(own) == repeats * len(theirs)),
        (values.offered, None),
    )
    used = np.isin(own, values.kept) & (theirs is None or np.isin(theirs, layout.offered))
    matched = _by_position(values, layout, own[used], None if theirs is None else theirs[used])
    if matched is not None and repeats == 1:
        own, theirs = own[used], matched
    elif matched is not None or theirs is None:
        raise miscounted(values, repeats * len(layout.offered))
    pick, datum = layout.places()[theirs], np.full(values.total, -1)
    datum[own] = np.where(pick < 0, -1, pick * repeats + np.arange(len(own)) % repeats)
    values.kept = values.kept[datum[values.kept] >= 0]
    return datum
