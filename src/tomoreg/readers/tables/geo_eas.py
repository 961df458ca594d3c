"""GEO-EAS (GSLIB): a title, the number of columns, one name a line, then the rows."""

import re
from pathlib import Path

from tomoreg.errors import InputError
from tomoreg.readers.tables.cells import Line, Table, is_number, with_validity
from tomoreg.readers.tables.delimited import DELIMITERS, check_widths
from tomoreg.readers.tables.lines import find_delimiter, is_comment, split

_MAX_TITLE_LINES = 10


def _first_word(line: str) -> str:
    return re.split(r"[\s;]|,(?!\d)", line.strip())[0]


def _layout(content: list[Line]) -> tuple[int, int] | None:
    """Where the names start, and how many there are."""
    for start, (_, line) in enumerate(content[:_MAX_TITLE_LINES], 1):
        if not re.fullmatch(r"[0-9]{1,4}", word := _first_word(line)):
            continue
        count = int(word)
        block = [text for _, text in content[start : start + count + 1]]
        if not count or len(block) <= count or any(is_number(_first_word(name)) for name in block[:count]):
            continue
        row = re.split(r"[\s,;]+", block[count].strip())
        if any(map(is_number, row)) and (count > 1 or len(block[count].split()) == 1):
            return start, count
    return None


def looks_like_geo_eas(lines: list[Line]) -> bool:
    content = [line for line in lines if not is_comment(line[1])]
    if (layout := _layout(content)) is None:
        return False
    start, count = layout
    # The rows of a CSV file may also start with a label, but they go on with numbers.
    names = (re.split(r"[\s,;]+", line.strip()) for _, line in content[start : start + count])
    return all(2 * sum(map(is_number, words)) < len(words) for words in names)


def read_geo_eas(path: Path, lines: list[Line]) -> Table:
    content = [line for line in lines if not is_comment(line[1])]
    if (layout := _layout(content)) is None:
        raise InputError(
            f"{path}: is not GEO-EAS, which has a title, the number of columns, that many names (one a line) "
            "and then the rows. Correct the header, or set another `format`."
        )
    start, count = layout
    names = [line.strip(" \t,;") for _, line in content[start : start + count]]
    body = content[start + count :]
    delimiter = find_delimiter([line for _, line in body], DELIMITERS if count > 1 else ";")
    rows = [(number, split(line.strip(), delimiter)) for number, line in body]
    check_widths(path, rows, count, f"line {content[start - 1][0]} announces")
    cells = [row[:count] for _, row in rows]
    table = Table(path, names, cells, [number for number, _ in rows], semicolons=delimiter == ";")
    return with_validity(table)
