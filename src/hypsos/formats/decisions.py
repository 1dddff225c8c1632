"""`decisions.csv`, in and out. People open it in a spreadsheet, so it must survive being saved by one."""

import csv
import datetime
import io
import re
import unicodedata
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from hypsos.errors import SettingsError
from hypsos.formats.text import decode, encoding_of
from hypsos.formats.typed.dates import parse_time
from hypsos.schemas.decisions import EDITED_BY_HAND, Cover, Decision
from hypsos.schemas.tables.bookkeeping import ACTIONS

HEADER = ("action", "target", "value", "reason", "author", "date")
# `hypsos decide` fills the last two. A row that is written by hand needs neither.
_COLUMNS = (*HEADER, "decision_id", "covers")
_MOST_EQUAL_ROWS = 50
# A spreadsheet would run text that begins so as a formula. A leading apostrophe stops it, and is taken off again here.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


class _Table(NamedTuple):
    header: list[str]
    header_line: int
    rows: list[tuple[int, list[str]]]  # each with its last line
    separator: str


def read_decisions(data: bytes, file: str = "decisions.csv") -> list[Decision]:
    """Return every row, with its id. A row that no longer fits the id that it states loses its author's name."""
    return list(_decisions_in(data, file))


@lru_cache(maxsize=4)  # a run reads the same file several times
def _decisions_in(data: bytes, file: str) -> list[Decision]:
    table = _table(decode(data), file)
    decisions = []
    for file_line, cells in table.rows:
        try:
            if any(cells[len(table.header) :]):
                raise ValueError("the row has more cells than the header; put a reason with commas in double quotes")
            row = dict(zip(table.header, map(_unguarded, cells), strict=False))
            action, target, value, reason, author, date, stated_id, covers = (row.get(name, "") for name in _COLUMNS)
            cover = Cover.from_text(covers) if covers else None
            decisions.append(
                Decision(action.lower(), target, value, reason, author, _date(date), file_line, stated_id, cover)
            )
        except ValueError as error:
            raise SettingsError(f"{file}:{file_line}: {error}.") from None
    return _with_ids(decisions)


def _with_ids(decisions: list[Decision]) -> list[Decision]:
    """Give each row an id of its own. Where a row was copied with its id, the unchanged one keeps it."""
    is_intact = [
        bool(decision.decision_id) and decision.decision_id in map(decision.own_id, range(_MOST_EQUAL_ROWS))
        for decision in decisions
    ]
    owners: dict[str, int] = {}
    for at in sorted(range(len(decisions)), key=lambda at: not is_intact[at]):
        owners.setdefault(decisions[at].decision_id, at)
    taken, result = set(owners), []
    for at, decision in enumerate(decisions):
        was_edited = bool(decision.decision_id) and not is_intact[at]
        if not decision.decision_id or owners[decision.decision_id] != at:
            decision = decision.with_new_id(taken)
            taken.add(decision.decision_id)
        # An edited row may have another target than its cover describes.
        result.append(replace(decision, author=EDITED_BY_HAND, covers=None) if was_edited else decision)
    return result


def with_decision(data: bytes, decision: Decision) -> bytes:
    """Return the file with one more row, in the file's own order of columns and with its own separator."""
    text = decode(data)
    table = _table(text, "decisions.csv")
    header = [*table.header, *(name for name in _COLUMNS if name not in table.header)]
    lines = _widened(text, table, header)
    cells = vars(decision) | {"covers": decision.covers.to_text() if decision.covers else ""}
    output = io.StringIO()
    writer = csv.writer(output, delimiter=table.separator, lineterminator="\n")
    writer.writerow([_guarded(str(cells[name] or "")) if name in _COLUMNS else "" for name in header])
    return _saved_like(data, lines + output.getvalue())


def _saved_like(data: bytes, text: str) -> bytes:
    """Return the text with the line ends and the encoding of `data`, or as UTF-8 with a mark if that cannot hold it."""
    if "\r\n" in decode(data):
        text = text.replace("\n", "\r\n")
    # A code page is only guessed from the letters, so the new bytes must read back as the same text.
    with suppress(UnicodeEncodeError):
        if decode(saved := text.encode(encoding_of(data))) == unicodedata.normalize("NFC", text):
            return saved
    return text.encode("utf-8-sig")


def _widened(text: str, table: _Table, header: list[str]) -> str:
    """Return the text with the columns of `header` that it lacks. Its comments stay, and it ends with a line end."""
    if not table.header:
        return table.separator.join(header) + "\n"
    lines = [line.removesuffix("\n") for line in io.StringIO(text, newline=None)]
    if added := header[len(table.header) :]:
        lines[table.header_line - 1] += table.separator + table.separator.join(added)
        for file_line, cells in table.rows:
            lines[file_line - 1] += table.separator * (len(header) - len(cells))
    return "".join(line + "\n" for line in lines)


def _table(text: str, file: str) -> _Table:
    if not text.strip():
        return _Table([], 0, [], ",")
    for separator in ",;\t":
        reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True, strict=True)
        header: list[str] = []
        header_line, rows = 0, []
        try:
            for raw_cells in reader:
                cells = [cell.strip() for cell in raw_cells]
                if not any(cells) or cells[0].startswith("#"):
                    continue
                if header:
                    rows.append((reader.line_num, cells))
                elif set(HEADER) <= {cell.lower() for cell in cells}:
                    header, header_line = [cell.lower() for cell in cells], reader.line_num
                elif cells[0].lower() in ACTIONS:
                    break
        except csv.Error as error:
            if header:
                raise SettingsError(f"{file}:{reader.line_num}: {error}. Close the row's double quotes.") from None
        if header:
            return _Table(header, header_line, rows, separator)
    raise SettingsError(f"{file}:1: the header is missing. Begin the file with the line {','.join(HEADER)}")


def _date(text: str) -> datetime.date | None:
    if not text:
        return None
    with suppress(ValueError):
        if isinstance(day := parse_time(text, None), datetime.date):
            return datetime.date(day.year, day.month, day.day)
    raise ValueError(f"the date {text!r} is not certain; write it as 2024-06-30")


def _guarded(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) else text


def _unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
