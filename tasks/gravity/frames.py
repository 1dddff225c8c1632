"""What the gravity steps share in working on data frames."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from hypsos.geodesy.arrays import BoolArray, FloatArray
from hypsos.geodesy.tides import days_since_j2000
from hypsos.schemas.findings import Finding, Severity, counted, some_of
from hypsos.schemas.table import Table
from hypsos.tasks.context import Context

SECONDS_PER_DAY = 86_400


def numbers(rows: pd.DataFrame, name: str) -> FloatArray:
    return np.array(rows[name], dtype=float)


def is_true(column: pd.Series) -> BoolArray:
    """Null becomes False."""
    return np.array(column.eq(True), dtype=bool)


def epoch_days(readings: pd.DataFrame) -> FloatArray:
    """The middle of each reading, in days since J2000."""
    stamps = readings["time_utc"].dt.tz_localize(None).to_numpy()
    return days_since_j2000(stamps) + np.nan_to_num(numbers(readings, "epoch_offset_s")) / SECONDS_PER_DAY


def looked_up(context: Context, table: Table, columns: Sequence[str], names: Any) -> pd.DataFrame:
    """Some columns of a table that has one row for each benchmark, in the order of `names`, counted from 0."""
    rows = context.frame(table, ["benchmark", *columns]).set_index("benchmark")
    return rows.reindex(names).reset_index(drop=True)


def report_by_file(context: Context, rows: pd.DataFrame, severity: Severity, code: str, message: str) -> None:
    """One finding for each file among the rows. `{readings}` and `{lines}` in the message stand for them."""
    for file, group in rows.groupby("file"):
        lines = sorted(group["file_line"])
        text = message.replace("{readings}", counted(len(lines), "reading"))
        text = text.replace("{lines}", some_of(lines, len(lines)))
        context.report(Finding(severity, code, text, file, int(lines[0])))
