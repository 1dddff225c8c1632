"""Read a text file or each sheet of a workbook as the kind of table that its header shows."""

from collections.abc import Sequence
from itertools import chain, compress
from typing import Any

from hypsos.formats.limits import MAX_BAD_ROWS
from hypsos.formats.reading import Reading
from hypsos.formats.source import Source
from hypsos.formats.text import CODE_PAGES, is_ordinary
from hypsos.formats.typed.cells import parse_column
from hypsos.formats.typed.columns import header_is_usable, take_row_of_units
from hypsos.formats.typed.dates import FIRST_SHORT_YEAR, SHORT_YEAR
from hypsos.formats.typed.grid import HEADER_WITHIN_ROWS, Grid, text_grid
from hypsos.formats.typed.headers import best_header
from hypsos.formats.typed.kind import Kind, Rows
from hypsos.formats.typed.numbers import AmbiguousError, all_may_be_grouped, decimal_marks
from hypsos.formats.typed.rows import data_rows, split_at_headers
from hypsos.formats.typed.workbook import sheets
from hypsos.schemas.findings import Finding, counted, some_of
from hypsos.schemas.settings.models import FileOptions

_HELD = "The row is held back; correct the file."


def read_text_table(source: Source, kinds: Sequence[Kind]) -> Reading | None:
    """None if the file has no header that any kind knows."""
    if (grid := text_grid(source, kinds)) is None:
        return None
    reading = Reading("table")
    rows, *_ = [
        _read_grid(part, kinds, source.options, reading) for part in split_at_headers(grid, kinds, source.options)
    ]
    if source.encoding in CODE_PAGES and source.options.encoding is None:
        texts = (cell for column in rows.columns.values() for cell in column if isinstance(cell, str))
        if accented := sorted({text for text in texts if not text.isascii()}):
            example = min(accented, key=is_ordinary)
            message = (
                f"The file is not UTF-8, and was read as {source.encoding}, which gives {example!r}. If that is "
                'wrong, name its code page in season.toml, as in encoding = "cp1250".'
            )
            rows.report("note" if is_ordinary(example) else "warning", "encoding-assumed", message)
    return reading


def read_workbook(source: Source, packing: str, kinds: Sequence[Kind]) -> Reading | None:
    reading, passed_over = Reading(packing), []
    for name, is_hidden, cells in sheets(source.data, packing):
        headers = [(best_header(row, kinds, source.options), at) for at, row in enumerate(cells[:HEADER_WITHIN_ROWS])]
        if found := [(header, at) for header, at in headers if header]:
            whole = (entry for entry in found if not entry[0].missing)
            header, at = next(whole, max(found, key=lambda entry: entry[0].merit))
            grid = Grid(header, at + 1, name, cells[at + 1 :], list(range(at + 2, len(cells) + 1)))
            grid.above = [n + 1 for n in range(at) if sum(cell != "" for cell in cells[n]) >= len(header.columns) > 2]
            for part in split_at_headers(grid, kinds, source.options):
                _read_grid(part, kinds, source.options, reading)
            if is_hidden:
                message = "The sheet is hidden, and was read like the others. Delete it if it is an old copy."
                reading.findings.append(Finding("warning", "hidden-sheet", message, None, at + 1, name, name))
        elif any(cell != "" for row in cells for cell in row):
            passed_over.append((name, sum(isinstance(cell, float) for row in cells for cell in row) > 3))
    for name, has_figures in passed_over:
        message = (
            "The sheet has no known header, and was not read. If it holds survey data, map its `columns` in "
            "season.toml."
        )
        reading.findings.append(
            Finding("warning" if has_figures else "note", "sheet-not-read", message, None, 1, name, name)
        )
    return reading if reading.tables or reading.findings else None


def _read_grid(grid: Grid, kinds: Sequence[Kind], options: FileOptions, reading: Reading) -> Rows:
    rows = Rows({}, [], grid.sheet, options, reading, grid.header_line)
    take_row_of_units(grid, kinds, options)
    if not header_is_usable(grid, rows):
        return rows
    if grid.above:
        message = (
            f"Line {some_of(grid.above, len(grid.above))} stands above the header, and was not read. Move data below "
            "it."
        )
        rows.report("warning", "rows-above-header", message, grid.above[0])
    cells = data_rows(grid, rows)
    _parse(grid, cells, rows)
    for file_line, fault in sorted(grid.faults.items())[:MAX_BAD_ROWS]:
        rows.report("error", "bad-row", f"{fault}. {_HELD}", file_line)
    if more := sorted(grid.faults)[MAX_BAD_ROWS:]:
        rows.report("error", "bad-row", f"{len(more):,} more rows are bad, and held back. Correct the file.", more[0])
    rows.bad_lines = sorted({*rows.bad_lines, *grid.faults})
    if bad := set(rows.bad_lines):
        keep = [file_line not in bad for file_line in rows.file_lines]
        rows.columns = {name: list(compress(values, keep)) for name, values in rows.columns.items()}
        rows.file_lines = list(compress(rows.file_lines, keep))
    if len(rows):
        grid.header.kind.build(rows)
    elif not rows.bad_lines:
        rows.report("warning", "empty-table", "The table has a header but no rows. Fill it in, or withdraw the file.")
    return rows


def _parse(grid: Grid, cells: list[list[Any]], rows: Rows) -> None:
    header, options = grid.header, rows.options
    columns = {at: [row[at] for row in cells] for at in header.columns}
    numeric = [columns[at] for at, (field, _) in header.columns.items() if field.type in ("number", "integer")]
    if options.decimal_mark:
        marks = {str(options.decimal_mark)}
    elif any("," in cell for cell in chain(*numeric) if type(cell) is str):
        marks = decimal_marks(chain(*numeric))
    else:
        # Nobody writes a difference to a thousandth of a millimetre, or a route to a millimetre.
        units = {at: (field.name, rows.units[field.name]) for at, (field, _) in header.columns.items()}
        usually_whole = [columns[at] for at, named in units.items() if named in (("dh_m", "mm"), ("length_m", "m"))]
        marks = set() if grid.may_group and all_may_be_grouped(numeric, usually_whole) else {"."}
    for at, (field, _) in header.columns.items():
        rows.columns[field.name], faults = parse_column(columns[at], field, rows.units[field.name], marks, options)
        doubtful = [place for place, fault in faults.items() if isinstance(fault, AmbiguousError)]
        if doubtful:
            lines = [rows.file_lines[place] for place in doubtful]
            message = (
                f"{columns[at][doubtful[0]]!r} under {header.cells[at]!r} {faults[doubtful[0]]} in season.toml. Until "
                f"then {counted(len(lines), 'row is', 'rows are')} held back: line {some_of(lines, len(lines))}."
            )
            rows.report("error", "ambiguous-value", message, lines[0])
            rows.bad_lines += lines
        for place in sorted(faults.keys() - set(doubtful)):
            fault = f"{str(columns[at][place])[:60]!r} under {header.cells[at]!r} {faults[place]}"
            grid.faults.setdefault(rows.file_lines[place], fault)
        if field.type in ("date", "time") and any(SHORT_YEAR.match(c) for c in set(columns[at]) if isinstance(c, str)):
            message = (
                f"Years of two digits under {header.cells[at]!r} were taken to lie from {FIRST_SHORT_YEAR} to "
                f"{FIRST_SHORT_YEAR + 99}. If they do not, write them in full."
            )
            rows.report("warning", "century-assumed", message)
