"""Deliveries and decisions."""

from hypsos.schemas.code import ERROR, NOTE, WARNING, Code

CODES = (
    Code("copies-differ", ERROR, "The same file or run was delivered twice, under different settings."),
    Code("doubled-rows", ERROR + WARNING, "A typed table has the same observation twice. Both count."),
    Code("empty-file", ERROR, "The file has no content."),
    Code("equal-rows", ERROR + WARNING, "Rows of a typed table stand in another one too. An error if most rows do."),
    Code("summary-counts-too", WARNING, "A typed table repeats the runs of other files, or their means. Both count."),
    Code("excluded-readings-return", ERROR, "What is excluded in one file is in use through another."),
    Code("misplaced-settings", ERROR, "A settings file lies where it applies to nothing."),
    Code("not-stored", NOTE, "A large file holds no survey data. It is listed with its hash, but not stored."),
    Code("past-limit", ERROR, "The file is larger than Hypsos reads. The page on formats gives the limits."),
    Code("pattern-matches-nothing", WARNING, "A `[files]` pattern of `season.toml` matches no file."),
    Code("reader-fault", ERROR, "Hypsos itself failed on the file."),
    Code("run-without-date", ERROR, "A run has no date, and a decision or a setting needs one."),
    Code("runs-repeated", NOTE, "An instrument's runs stand in two files. Each counts once."),
    Code("stale-decision", ERROR, "What the author of a decision saw has changed, so the decision has no effect."),
    Code("unknown-format", ERROR, "The file holds figures, in no format that Hypsos knows."),
    Code("unreadable-file", ERROR, "Nothing in the file can be used."),
    Code("withdrawn-content", WARNING, "A file in use has the same content as a withdrawn one."),
)
