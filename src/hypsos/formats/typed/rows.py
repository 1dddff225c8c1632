"""Which rows under a header hold its data."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from hypsos.formats.typed.grid import Grid
from hypsos.formats.typed.headers import best_header
from hypsos.formats.typed.kind import Kind, Rows
from hypsos.schemas.findings import some_of
from hypsos.schemas.settings.models import FileOptions

_RULE = re.compile(r"[-=_+|:` ]*")
_MOST_HEADERS_TRIED = 5000
SUM_LABEL = re.compile(
    r"((page|sub|grand|seiten|zwischen|gesamt)[ -]?)?(sum|sums|summe|total|gesamt|σ|∑)|übertrag|uebertrag|"
    r"(carried|brought) forward|differen(z|ce)|check|kontrolle|probe",
    re.IGNORECASE,
)


def split_at_headers(grid: Grid, kinds: Sequence[Kind], options: FileOptions) -> Iterator[Grid]:
    """A second table may follow under a header of its own, with other units."""
    numeric = [at for at, (field, _) in grid.header.columns.items() if field.type == "number"]
    column = min(numeric, default=0)
    worded = [at for at, row in enumerate(grid.rows) if len(row) <= column or str(row[column]).lstrip()[:1].isalpha()]
    whole, first = Grid(**vars(grid)), 0
    for at in worded[:_MOST_HEADERS_TRIED]:
        header = best_header(whole.rows[at], kinds, options)
        if header and not header.missing and header.cells != grid.header.cells:
            line = whole.file_lines[at]
            grid.rows, grid.file_lines = whole.rows[first:at], whole.file_lines[first:at]
            grid.faults = {n: fault for n, fault in whole.faults.items() if grid.header_line < n < line}
            yield grid
            later = {n: fault for n, fault in whole.faults.items() if n > line}
            grid, first = Grid(header, line, whole.sheet, faults=later, may_group=whole.may_group), at + 1
    if first:
        grid.rows, grid.file_lines = whole.rows[first:], whole.file_lines[first:]
    yield grid


def data_rows(grid: Grid, rows: Rows) -> list[list[Any]]:
    """The rows that hold data, each as wide as the header."""
    names = grid.header.cells
    width = max(at for at, name in enumerate(names) if name) + 1
    start = min(grid.header.columns)
    kept, commented, short = [], [], []
    for file_line, cells in zip(grid.file_lines, grid.rows, strict=True):
        first = cells[start] if len(cells) == width else None
        if not (type(first) is str and first[:1].isalnum() and first != names[start] and not start):
            texts = [str(cell).strip() for cell in cells]
            if _RULE.fullmatch("".join(texts)) or texts[:width] == names[:width]:
                continue
            if texts[0].startswith(("#", "//")):
                commented += [file_line] * (
                    sum(map(bool, texts)) >= len(grid.header.kind.needs) and len(texts) >= width
                )
                continue
            if any(texts[width:]):
                grid.faults[file_line] = "The row has more cells than the header, perhaps through a decimal comma"
                continue
            short += [file_line] * (len(cells) <= max(grid.header.columns))
            cells = [*cells, *[""] * width][:width]
        kept.append(cells)
        rows.file_lines.append(file_line)
    while len(kept) > 1 and SUM_LABEL.fullmatch(str(kept[-1][start]).strip(" :")):
        kept.pop()
        rows.report("note", "sums-not-read", "This row at the end holds sums, and was not read.", rows.file_lines.pop())
    if commented:
        message = (
            f"Line {some_of(commented, len(commented))} begins as a comment, and was not read. Take the # away if it "
            "is data."
        )
        rows.report("warning", "rows-commented-out", message, commented[0])
    if short:
        message = (
            f"Line {some_of(short, len(short))} has fewer cells than the header. The last ones were taken as empty; "
            "check that no cell before them is missing, and that the file is not cut short."
        )
        rows.report("warning", "short-rows", message, short[0])
    return kept
