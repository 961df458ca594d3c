"""Tell a table's rows from its comments and blank lines, and cut them into cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence

from tomoreg.readers.tables.cells import Line, is_number

WHITESPACE = " "

_SHEET_ERROR = r"#(?:N/A|NV\b|[A-Z/0]+[!?]|#+\s*[,;\t]\s*[-+]?\d)"  # a spreadsheet's #REF! is a cell
_COMMENT = re.compile(rf'\s*"?(?!{_SHEET_ERROR})(?:#+|%+|!|//)\s*')
_END_COMMENT = re.compile(rf"(?<=[\d.])\s+(?!{_SHEET_ERROR})(?:#|//|! |% ).*")
_BLANK = re.compile(r'[\s,;|"]*|```\w*|[\s,;|+:]*[-=_*]{3}[-=_*\s,;|+:]*')  # empty cells, a fence, a rule
_OPENING_QUOTE = re.compile(r'(?:^|[,;\t])\s*"[^"]*(?:""[^"]*)*$')
_WORD = re.compile(r'"([^"]*)"|([^ \t\f\v]+)')
_MAX_CELL_LINES = 20


def numbered_lines(text: str) -> Iterator[Line]:
    """The lines that are not blank. One that breaks inside a quoted cell is joined to its rest."""
    lines = text.split("\n")
    end = 0
    for start, line in enumerate(lines):
        if start < end or _BLANK.fullmatch(line):
            continue
        if line.count('"') % 2 and _OPENING_QUOTE.search(line) and not is_comment(line):
            for close in range(start + 1, min(start + _MAX_CELL_LINES, len(lines))):
                if lines[close].count('"') % 2:
                    end = close + 1
                    line = " ".join(lines[start:end])
                    break
        yield start + 1, line


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def uncomment(line: str) -> str:
    return line[match.end() :] if (match := _COMMENT.match(line)) else line


def split(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        if "#" in line or "//" in line or "!" in line or "%" in line:
            line = _END_COMMENT.sub("", line)
        if delimiter != WHITESPACE:
            return [cell.strip() for cell in line.split(delimiter)]
        if line.isascii():
            return line.split()
    if delimiter == WHITESPACE:  # a no-break space between digits groups thousands
        line = re.sub(r"(?<!\d)\xa0|\xa0(?!\d{3})", " ", line)
        return [quoted or bare for quoted, bare in _WORD.findall(line)]
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:  # a cell beyond the module's size limit
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def trimmed(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def commonest(values: Sequence[int]) -> int:
    """The most frequent value. A tie goes to the last, since a file's first lines may be titles."""
    return Counter(reversed(values)).most_common(1)[0][0]


def find_delimiter(lines: Sequence[str], allowed: str) -> str:
    """The delimiter that leaves most digits in cells that are numbers."""
    sample = [line for line in lines[-200:] if re.search(r"\d", line)]

    def digits(delimiter: str) -> int:
        rows = (split(line, delimiter) for line in sample)
        cells = (cell for row in rows if len(row) > 1 or delimiter == WHITESPACE for cell in row)
        return sum(sum(map(str.isdigit, cell)) for cell in cells if is_number(cell))

    scores = {delimiter: digits(delimiter) for delimiter in allowed}
    best = max(scores, key=scores.__getitem__)
    if WHITESPACE not in allowed or len(allowed) == 1:
        return best
    # Whitespace scores a little too high, since it also splits a label such as "shot 12".
    for delimiter in ";|":
        if best == WHITESPACE and scores[delimiter] > scores[best] / 2:
            return delimiter
    if best in "\t " and scores["\t"]:
        return "\t" if _tabs_separate_cells(sample) else WHITESPACE
    return best if scores[best] else WHITESPACE


def _tabs_separate_cells(sample: list[str]) -> bool:
    """False where tabs only align columns: doubled here and there, or mixed with spaces."""
    rows = [split(line, "\t") for line in sample if "\t" in line]
    cells = (cell for row in rows for cell in row if " " in cell and not is_number(cell))
    if any(all(map(is_number, cell.split())) for cell in cells):
        return False
    even = len({len(row) for row in rows}) == 1
    return even or len({len(split(line, WHITESPACE)) for line in sample if "\t" in line}) > 1
