"""A typed summary of field work that was delivered beside the field work itself, so that both count."""

from scipy.special import bdtrc, erf

from hypsos.engine.columns import flags, records
from hypsos.engine.context import Context
from hypsos.schemas.findings import Finding, counted, some_of
from hypsos.schemas.rules import Row
from hypsos.schemas.tables.levelling import SELECTED_RUNS

# A row of a summary is the mean of a season's other runs of its section, or one run of an instrument. It is rounded to
# the last place that its table shows.
_TYPED_TABLES = """
WITH runs AS (
    SELECT run_id, season, file, coalesce(sheet, '') AS sheet, file_line, sigma_mm,
        coalesce(from_instrument, false) AS from_instrument,
        least(from_benchmark, to_benchmark) AS low, greatest(from_benchmark, to_benchmark) AS high,
        if(from_benchmark < to_benchmark, 1000, -1000) * dh_m AS dh_mm
    FROM selected_runs WHERE used AND from_benchmark <> to_benchmark
), typed AS (
    SELECT *, CASE
        WHEN bool_and(abs(dh_mm - round(dh_mm)) < 1e-6) OVER own THEN 0.5
        WHEN bool_and(abs(dh_mm - round(dh_mm, 1)) < 1e-6) OVER own THEN 0.05
        ELSE 0.005 END::DOUBLE AS rounding_mm
    FROM runs WHERE NOT from_instrument WINDOW own AS (PARTITION BY file, sheet)
), by_season AS (
    SELECT t.file, t.sheet, t.file_line, t.run_id, t.sigma_mm, t.rounding_mm, min(o.file) AS other_file,
        (count(*) > 1)::INTEGER + count(*) FILTER (o.from_instrument) AS candidates,
        (count(*) > 1 AND abs(avg(o.dh_mm) - t.dh_mm) < t.rounding_mm + 1e-6)
            OR bool_or(o.from_instrument AND abs(o.dh_mm - t.dh_mm) < t.rounding_mm + 1e-6) AS is_equal
    FROM typed t JOIN runs o ON t.low = o.low AND t.high = o.high AND (t.file <> o.file OR t.sheet <> o.sheet)
    GROUP BY t.file, t.sheet, t.file_line, t.run_id, t.sigma_mm, t.rounding_mm, t.dh_mm, o.season
), by_row AS (
    SELECT file, sheet, file_line, run_id, rounding_mm / sigma_mm AS rounding_in_sigmas,
        sum(candidates)::INTEGER AS candidates, min(other_file) FILTER (is_equal) AS other_file
    FROM by_season WHERE candidates > 0 GROUP BY ALL
)
SELECT list(by_row ORDER BY file_line, run_id) AS rows FROM by_row
GROUP BY file, sheet HAVING 2 * count(other_file) > count(*) ORDER BY file, sheet
"""
_FEWEST_ROWS = 3
_TRUE_SHARE_OF_SIGMA = 1 / 3  # good levelling agrees much better than its a priori sigma says
_BY_CHANCE = 0.001


def report_summaries(context: Context) -> None:
    """Report each typed table whose rows equal other tables' runs, or their means, too often for chance."""
    sources = context.table(SELECTED_RUNS, ["file", "sheet", "from_instrument"])
    has_one_table = len(sources["file"].unique()) == len(sources["sheet"].unique()) == 1
    if has_one_table or flags(sources["from_instrument"]).all():
        return
    for table in records(context.sql(_TYPED_TABLES)):
        equal = [row for row in table["rows"] if row["other_file"]]
        if len(equal) >= _FEWEST_ROWS and _chance_of(len(equal), table["rows"]) < _BY_CHANCE:
            context.report(_finding(equal))


def _chance_of(equal: int, rows: list[Row]) -> float:
    """Return the chance that so many of the rows would be equal if they had been levelled anew."""
    each = [
        min(1.0, row["candidates"] * erf((row["rounding_in_sigmas"] or 0) / _TRUE_SHARE_OF_SIGMA / 2**0.5))
        for row in rows
    ]
    return float(bdtrc(equal - 1, len(rows), sum(each) / len(rows)))


def _finding(equal: list[Row]) -> Finding:
    first, others = equal[0], sorted({row["other_file"] for row in equal})
    remedy = "delete this sheet" if first["sheet"] else "take it out with `hypsos decide withdraw FILE`"
    message = (
        f"{counted(len(equal), 'row')} here equal the runs in {some_of(others, len(others), 3)}, or the means of "
        "those runs, to the last digit. This table seems to be a summary of them. Both count, which gives these "
        f"sections too much weight and makes the sigmas too small. If it is a summary, {remedy}. If it was levelled "
        "anew, accept this finding."
    )
    place = (first["file"], first["file_line"], first["sheet"] or None)
    return Finding("warning", "summary-counts-too", message, *place, identity=f"{first['run_id']} {len(equal)}")
