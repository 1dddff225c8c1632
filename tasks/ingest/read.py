"""Read a season's files. One that the parent version has read under the same settings is not read again."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hypsos.archive.arrow import as_declared
from hypsos.archive.hashes import sha256_json
from hypsos.formats.detect import OTHER, read_path
from hypsos.schemas.progress import announce
from hypsos.schemas.table import Table
from hypsos.schemas.tables import STAGED, TABLES
from hypsos.schemas.tables.bookkeeping import READ_FILES, READ_FINDINGS
from hypsos.tasks.context import Context
from hypsos.tasks.execute import finding_columns
from hypsos.tasks.plan import ListedFile
from hypsos.tasks.step import Outputs, step

_OUTPUTS = (READ_FILES, READ_FINDINGS, *(table.as_read() for table in STAGED))


@step("read", inputs=(), outputs=_OUTPUTS, listing=True, per_season=True)
def read_files(context: Context) -> Outputs:
    files = [file for file in context.listing if file.is_to_be_read]
    earlier = context.previous(READ_FILES)
    known = {} if earlier is None else {row["file"]: row["read_key"] for row in earlier.to_pylist()}
    unchanged = {file.path for file in files if known.get(file.path) == _read_key(context, file)}

    pieces: dict[Table, list[pa.Table]] = defaultdict(list)
    for table in _OUTPUTS if unchanged else ():
        if rows := context.previous(table):
            pieces[table].append(rows.filter(pc.is_in(rows["file"], pa.array(unchanged, pa.string()))))
    for file in files:
        if file.path not in unchanged:
            announce(f"reading {file.path}")
            for table, rows in _read(context, file).items():
                pieces[table].append(rows)
            context.files_read += 1
    return {table: pa.concat_tables(pieces.pop(table)).combine_chunks() for table in list(pieces)}


def _read_key(context: Context, file: ListedFile) -> str:
    # Tolerances and weights are for the steps, so changing one reads no file again.
    return sha256_json([file.sha256, context.plan.options(file.path).model_dump(mode="json", exclude={"levelling"})])


def _read(context: Context, file: ListedFile) -> dict[Table, pa.Table]:
    reading = read_path(context.plan.store.checked_path("raw", file.sha256), context.plan.options(file.path), file.path)
    made = {}
    for name in list(reading.tables):
        if count := reading.count(TABLES[name]):
            source = {
                "season": pa.repeat(file.season, count),
                "file": pa.repeat(file.path, count),
                "ordinal": np.arange(count),
            }
            table = TABLES[name].as_read()
            made[table] = as_declared(table, reading.tables.pop(name) | source)

    has_error = any(finding.severity == "error" for finding in reading.findings)
    status = "quarantined" if has_error and not made else "ignored" if reading.format == OTHER else "accepted"
    if reading.findings:
        findings = [replace(finding, file=file.path) for finding in reading.findings]
        made[READ_FINDINGS] = as_declared(READ_FINDINGS, finding_columns(findings))
    row = {"season": file.season, "file": file.path, "format": reading.format, "status": status}
    made[READ_FILES] = as_declared(READ_FILES, pa.Table.from_pylist([row | {"read_key": _read_key(context, file)}]))
    return made
