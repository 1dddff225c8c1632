"""Typed tables and workbooks."""

from hypsos.schemas.code import ERROR, NOTE, WARNING, Code

CODES = (
    Code(
        "ambiguous-value",
        ERROR,
        "A number or a date can be read in two ways. Its row is held back until a setting says which.",
    ),
    Code("bad-header", ERROR, "A table lacks a column or a unit, or gives one thing twice. It was not read."),
    Code("bad-row", ERROR, "A row cannot be read, and is held back."),
    Code("century-assumed", WARNING, "Years have two digits, and their century was assumed."),
    Code("check-not-read", WARNING, "A cell that would check the readings cannot be read. The readings are used."),
    Code(
        "columns-not-read", ("warning", "note"), "A column is not known. It is a warning if it could change the result."
    ),
    Code("date-doubtful", WARNING, "A date seems to have the wrong year, or to be missing after midnight."),
    Code("empty-table", WARNING, "A table has a header but no rows."),
    Code("encoding-assumed", ("warning", "note"), "A file is not Unicode, and its code page was guessed."),
    Code("hidden-rows", WARNING, "Hidden rows of a sheet were read like the others."),
    Code("hidden-sheet", WARNING, "A hidden sheet was read like the others."),
    Code("id-stored-as-number", WARNING, "A workbook stores ids as numbers, so that 4.10 cannot be told from 4.1."),
    Code("row-remarked", WARNING, "A remark such as `void`, `destroyed` or `inverted` contradicts how a row was read."),
    Code("row-struck-through", WARNING, "Cells that are struck through were read like the others."),
    Code("rows-above-header", WARNING, "Rows that look like data stand above the header, and were not read."),
    Code("rows-commented-out", ("warning", "note"), "Rows that look like data begin as a comment, and were not read."),
    Code("sheet-not-read", ("warning", "note"), "A sheet has no known header. It is a warning if it holds figures."),
    Code("short-rows", WARNING, "Rows have fewer cells than the header, and the last ones were taken as empty."),
    Code("sums-not-read", ("warning", "note"), "A row of sums was passed over. It is a warning if it may be a run."),
    Code("unit-assumed", ("warning", "note"), "A file names no unit, and the usual one was taken."),
    Code("unit-in-format", WARNING, "The format of a workbook's cells shows another unit than they were read in."),
    Code(
        "value-outlier", WARNING, "A value is so far from its neighbours, or so large, that it may be in another unit."
    ),
    Code("values-missing", WARNING, "Cells hold a code for a missing value, such as -999, or a record has a gap."),
    Code("book-arithmetic", WARNING, "A book's own result disagrees with readings that are used nevertheless."),
    Code("distance-cumulative", NOTE, "A book's distances were taken as counted from the start of the line."),
    Code("point-assumed", ("warning", "note"), "A point's name was taken from the remarks or from the chainage."),
    Code("distance-ambiguous", WARNING, "It is not clear which distance a column holds."),
    Code("negative-foresights", ("error", "warning", "note"), "Every foresight of a level book is negative."),
    Code("stadia-assumed", NOTE, "Sight lengths were taken as 100 times the intercept of the wires."),
    Code("staff-constants", NOTE, "The second scales of the two staffs were taken to begin 100 mm apart."),
    Code("setup-on-one-point", WARNING, "A setup has its backsight and its foresight on the same point."),
    Code("wires-disagree", WARNING, "The mean of the outer wires does not agree with the middle one."),
)
