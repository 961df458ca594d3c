"""A table of plain text, and its Markdown and LaTeX. All escaping happens here."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from tomoreg.typesetting.wording import label


@dataclass(frozen=True)
class Table:
    title: str
    header: list[str]
    rows: list[list[str]]
    notes: list[str] = field(default_factory=list)
    groups: list[tuple[str, int]] = field(default_factory=list)  # headings over the numbers, with spans
    name_columns: int = 1  # the leading columns, which hold names of methods
    scope: list[str] = field(default_factory=list)  # what was varied, and so what the table holds for

    @property
    def name_lengths(self) -> list[int]:
        """The length of the longest entry in each column of names."""
        return [max(len(row[at]) for row in [self.header, *self.rows]) for at in range(self.name_columns)]

    def without_blank_columns(self) -> "Table":
        """The table less the columns that hold only dashes. It must have no `groups`."""
        kept = [k for k in range(len(self.header)) if any(row[k] != "–" for row in self.rows)]
        return replace(
            self, header=[self.header[k] for k in kept], rows=[[row[k] for k in kept] for row in self.rows]
        )


# An underscore between two letters or digits is no emphasis, so ordinary names stay readable.
_MARKDOWN = re.compile(r"[\\`*\[\]|#~$]|(?<![^\W_])_|_(?![^\W_])")
_LATEX = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}", "*": "{*}"}
    | {"†": r"\dag{}", "‡": r"\ddag{}", "χ": r"$\chi$", "²": "$^2$", "μ": r"$\mu$", "µ": r"$\mu$"}
    | {"±": r"$\pm$", "−": "$-$", "–": "--", "×": r"$\times$", "∞": r"$\infty$", "“": "``", "”": "''"}
    | {"ℓ": r"$\ell$", "₀": "$_0$", "₁": "$_1$", "₂": "$_2$", "é": r"\'e", "\n": " "}
)


def escape_markdown(text: str) -> str:
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;").replace("\n", " ")
    return _MARKDOWN.sub(r"\\\g<0>", text)


def escape_latex(text: str) -> str:
    text = re.sub("-(?=-)", "-\0", text)  # two hyphens in a name would be set as a dash
    return re.sub(r"(?<=\\ell)\$\$", "", text.translate(_LATEX)).replace("\0", "{}")


def _markdown(table: Table) -> str:
    header, rows = table.header, table.rows
    if table.groups:  # Markdown has one header row and no spans, so the columns' names go below it
        over = [entry for name, span in table.groups for entry in [name, *[""] * (span - 1)]]
        header, rows = [""] * table.name_columns + over, [header, *rows]
    lines = ["| " + " | ".join(map(escape_markdown, row)) + " |" for row in (header, *rows)]
    lines.insert(1, "|" + ":--|" * table.name_columns + "--:|" * (len(header) - table.name_columns))
    notes = map(escape_markdown, table.scope + table.notes)
    return "\n\n".join([f"## {escape_markdown(table.title)}", "\n".join(lines), *notes])


def _latex(table: Table) -> str:
    def line(cells: Sequence[str]) -> str:
        return " & ".join(cells) + r" \\"

    names = table.name_columns
    spans = [rf"\multicolumn{{{span}}}{{c}}{{{escape_latex(name)}}}" for name, span in table.groups]
    rows = [[*map(label, row[:names]), *row[names:]] for row in table.rows]
    return "\n".join(
        [
            r"\begin{table}",
            r"\centering\footnotesize\setlength{\tabcolsep}{4pt}",
            rf"\caption{{{escape_latex(' '.join([f'{table.title}.', *table.scope, *table.notes]))}}}",
            rf"\begin{{tabular}}{{{'l' * names}{'r' * (len(table.header) - names)}}}",
            r"\hline",
            *([line([""] * names + spans)] if spans else []),
            line([escape_latex(cell) for cell in table.header]),
            r"\hline",
            *(line([escape_latex(cell) for cell in row]) for row in rows),
            r"\hline",
            r"\end{tabular}",
            r"\end{table}",
        ]
    )


def markdown(tables: Sequence[Table], otherwise: str = "") -> str:
    return ("\n\n".join(map(_markdown, tables)) or escape_markdown(otherwise)) + "\n"


def latex(tables: Sequence[Table], otherwise: str = "") -> str:
    """Floats for \\input, which need no package."""
    return ("\n\n".join(map(_latex, tables)) or escape_latex(otherwise)) + "\n"
