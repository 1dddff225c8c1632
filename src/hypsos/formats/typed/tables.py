"""Read a text file or each sheet of a workbook as the kind of table that its header shows."""

import re
from collections.abc import Sequence
from itertools import chain, compress
from typing import Any

from hypsos.formats.limits import MAX_BAD_ROWS
from hypsos.formats.reading import Reading
from hypsos.formats.source import Source
from hypsos.formats.text import CODE_PAGES, is_ordinary
from hypsos.formats.typed.cells import parse_column
from hypsos.formats.typed.dates import FIRST_SHORT_YEAR, SHORT_YEAR
from hypsos.formats.typed.grid import HEADER_WITHIN_ROWS, Grid, text_grid
from hypsos.formats.typed.headers import Header, best_header, unit_named
from hypsos.formats.typed.kind import Kind, Rows
from hypsos.formats.typed.numbers import AmbiguousError, all_may_be_grouped, decimal_marks
from hypsos.formats.typed.workbook import sheets
from hypsos.schemas.findings import Finding, counted, some_of
from hypsos.schemas.settings.models import FileOptions

_RULE = re.compile(r"[-=_+|:` ]*")
_SUMS = ("sum", "summe", "total", "gesamt", "σ", "∑")
_HELD = "The row is held back; correct the file."


def read_text_table(source: Source, kinds: Sequence[Kind]) -> Reading | None:
    """None if the file has no header that any kind knows."""
    if (grid := text_grid(source, kinds)) is None:
        return None
    reading = Reading("table")
    rows = _read_grid(grid, kinds, source.options, reading)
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
    for name, cells in sheets(source.data, packing):
        headers = [(best_header(row, kinds, source.options), at) for at, row in enumerate(cells[:HEADER_WITHIN_ROWS])]
        if found := [(header, at) for header, at in headers if header]:
            header, at = max(found, key=lambda entry: entry[0].merit)
            grid = Grid(header, at + 1, name, cells[at + 1 :], list(range(at + 2, len(cells) + 1)))
            grid.above = [n + 1 for n in range(at) if sum(cell != "" for cell in cells[n]) >= len(header.columns) > 2]
            _read_grid(grid, kinds, source.options, reading)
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
    _take_row_of_units(grid, kinds, options)
    if not _header_is_usable(grid.header, rows):
        return rows
    if grid.above:
        message = (
            f"Line {some_of(grid.above, len(grid.above))} stands above the header, and was not read. Move data below "
            "it."
        )
        rows.report("warning", "rows-above-header", message, grid.above[0])
    cells = _data_rows(grid, rows)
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


def _take_row_of_units(grid: Grid, kinds: Sequence[Kind], options: FileOptions) -> None:
    """Spreadsheets often have the units in a row of their own, under the names."""
    first = [str(cell).strip(" []()-") for cell in grid.rows[0]] if grid.rows else []
    known = {unit for kind in kinds for field in kind.fields for unit in field.units}
    if any(unit_named(cell) in known for cell in first) and len(first) <= len(grid.header.cells):
        first += [""] * (len(grid.header.cells) - len(first))
        bare = {at for at, (field, unit) in grid.header.columns.items() if field.units and not unit}
        pairs = enumerate(zip(grid.header.cells, first, strict=True))
        joined = [
            f"{name} [{unit}]" if unit and (at in bare or at not in grid.header.columns) else name
            for at, (name, unit) in pairs
        ]
        header = best_header(joined, kinds, options)
        own = header.columns.items() if header else ()
        named = [
            unit_named(first[at]) == unit
            for at, (field, unit) in own
            if first[at] and field.type != "text" and field.units
        ]
        if header and named and all(named) and len(header.columns) >= len(grid.header.columns):
            grid.header, grid.rows, grid.file_lines = header, grid.rows[1:], grid.file_lines[1:]


def _header_is_usable(header: Header, rows: Rows) -> bool:
    faults = [
        f"This looks like a table of {header.kind.name}, but has no column {' or '.join(group[:3])}. Add it, or map "
        "the "
        f'file\'s own header in season.toml: columns = {{ "{(header.unused or ["Header"])[0]}" = "{group[0]}" }}.'
        for group in header.missing[:1]
    ]
    faults += [
        f"The unit of the column {header.cells[at]!r} is not known. Use one of {', '.join(field.units)}, or map the "
        "header with `columns` in season.toml."
        for at, field in header.odd_units.items()
    ]
    seen: dict[str, str] = {}
    assumed = []
    for at, (field, unit) in header.columns.items():
        text = header.cells[at]
        if field.name in seen:
            faults.append(
                f"The columns {seen[field.name]!r} and {text!r} both give {field.name}. Remove one, or set it aside in "
                f'season.toml: columns = {{ "{text}" = "ignore" }}.'
            )
        seen[field.name], rows.units[field.name] = text, unit or field.usual_unit or ""
        if field.units and not unit and field.usual_unit is None:
            example = f'units = {{ "{text}" = "{next(iter(field.units))}" }}'
            faults.append(f"The column {text!r} has no unit. Put one in the header, or in season.toml: {example}.")
        elif field.units and not unit and not field.unit_is_evident:
            assumed.append(f'"{text}" = "{field.usual_unit}"')
    for fault in faults:
        rows.report("error", "bad-header", f"{fault} The table was not read.")
    if assumed and not faults:
        message = (
            f"The header lacks units, so these were assumed: units = {{ {', '.join(assumed)} }}. Put that, or the "
            "right ones, in season.toml or in the header."
        )
        rows.report("warning", "unit-assumed", message)
    if header.unused and not faults:
        message = (
            f"The column {some_of(map(repr, header.unused), len(header.unused))} is not known, and was not read. If it "
            "matters, map it with `columns` in season.toml."
        )
        rows.report("note", "columns-not-read", message)
    return not faults


def _data_rows(grid: Grid, rows: Rows) -> list[list[Any]]:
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
    if len(kept) > 1 and str(kept[-1][start]).strip(" :").lower() in _SUMS:
        kept.pop()
        rows.report("note", "sums-not-read", "The last row holds sums, and was not read.", rows.file_lines.pop())
    if commented:
        message = (
            f"Line {some_of(commented, len(commented))} begins as a comment, and was not read. Take the # away if it "
            "is data."
        )
        rows.report("note", "rows-commented-out", message, commented[0])
    if short:
        message = (
            f"Line {some_of(short, len(short))} has fewer cells than the header. The last ones were taken as empty; "
            "check that no cell before them is missing, and that the file is not cut short."
        )
        rows.report("warning", "short-rows", message, short[0])
    return kept


def _parse(grid: Grid, cells: list[list[Any]], rows: Rows) -> None:
    header, options = grid.header, rows.options
    columns = {at: [row[at] for row in cells] for at in header.columns}
    numeric = [columns[at] for at, (field, _) in header.columns.items() if field.type in ("number", "integer")]
    if options.decimal_mark:
        marks = {str(options.decimal_mark)}
    elif any("," in cell for cell in chain(*numeric) if type(cell) is str):
        marks = decimal_marks(chain(*numeric))
    else:
        # Whole numbers beside ones like 1.250, and no other point anywhere, are the sign of grouped thousands.
        marks = set() if grid.may_group and all_may_be_grouped(numeric) else {"."}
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
