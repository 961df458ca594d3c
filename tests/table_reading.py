from tomoreg.readers.tables.picks import read_layout, read_measured


def read_picks(path, geometry=True, times=True, error=None, **options):
    """A table as a survey, with or without its times, or as the times of a matrix."""
    table = {"path": path, **options}
    if not geometry:
        return read_measured(table | {"error": error}, {"kind": "matrix"})
    return read_measured({"error": error}, table) if times else read_layout(table)
