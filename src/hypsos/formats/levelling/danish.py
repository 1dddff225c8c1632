"""Section files of the Danish motorised levelling. Each row that begins with # is the result of one run."""

import re
from datetime import datetime
from typing import Any

from hypsos.formats.levelling.book import Book
from hypsos.formats.reading import Reader, Reading
from hypsos.formats.source import Source
from hypsos.formats.typed.dates import in_utc
from hypsos.schemas.ids import content_ids
from hypsos.schemas.tables.levelling import STAGED_RUNS

_NUMBER = r"([-+]?\d{1,9}(?:\.\d+)?)"
_RESULT = re.compile(
    rf"""\s*\#\s*(\S+)\s+(\S+)\s+(\d\d?\.\d\d?\.\d{{4}})\s+(\d\d?[.:]\d\d)\s+{_NUMBER}\s+{_NUMBER}\s+(\S+)\s+{_NUMBER}
    \s+(\d{{1,6}})(?:(?:\s+[-\d.]+){{4}})?(?:\s+".*")?\s*""",
    re.VERBOSE,
)
_LIKE_A_RESULT = re.compile(r"\S+\s+\S+\s+\d\d\.\d\d\.\d{4}\s+\d\d?\.\d\d\s+\S+\s+\S+\s+\S+\s+\S+\s+\d")


def _read(source: Source) -> Reading:
    book = Book(Reading("danish-mgl"), source.options)
    rows: list[dict[str, Any]] = []
    texts = []
    for file_line, text in enumerate(source.lines, 1):
        if match := _RESULT.fullmatch(text):
            try:
                moment = datetime.strptime(f"{match[3]} {match[4].replace(':', '.')}", "%d.%m.%Y %H.%M")
            except ValueError:
                book.fault(file_line, f"{match[3]} {match[4]} is no date and time")
                continue
            row = {"from_benchmark": match[1], "to_benchmark": match[2], "line_name": match[7], "setups": int(match[9])}
            row |= {"length_m": float(match[5]), "dh_m": float(match[6]), "temperature_c": float(match[8])}
            texts.append(f"{moment} {list(row.values())}")
            rows.append(
                row | {"date": moment.date(), "time_utc": in_utc(moment, source.options.zone), "file_line": file_line}
            )
        elif text.lstrip().startswith("#") or _LIKE_A_RESULT.search(text):
            book.fault(file_line, "This is not #, from, to, date, time, length, dh, journal, temperature and setups")
        elif text.strip():
            book.pass_over(file_line, "holds no result of a run")
    for row, run_id in zip(rows, content_ids(texts), strict=True):
        row |= {"run_id": run_id, "from_instrument": True, "collimation_applied": True}
    book.reading.add_rows(STAGED_RUNS, rows)
    book.report_passed_over()
    return book.reading


DANISH = Reader("danish-mgl", lambda source: any(map(_RESULT.fullmatch, source.head)), _read)
