"""A held release."""

from hypsos.schemas.code import ERROR, NOTE, WARNING, Code

CODES = (
    Code("release-held", NOTE, "How many heights are held, and how many runs are new work."),
    Code("held-mark-moved", (*ERROR, *WARNING), "New work that agrees with itself does not fit a held benchmark."),
    Code("held-mark-unchecked", NOTE, "New work touches only one held benchmark, so a move of that would not show."),
    Code("control-against-held", ERROR, "Control that is new or changed contradicts a held height, and is not used."),
    Code(
        "freed-mark-not-tied", WARNING, "A freed benchmark's height comes from old runs that may be older than a move."
    ),
    Code("held-marks-merged", WARNING, "A rename has made one benchmark of two that were released."),
    Code("held-runs-gone", WARNING, "Runs that the held heights come from were since excluded, changed or withdrawn."),
    Code("export-as-control", WARNING, "Exported heights were delivered as control, which does not hold a release."),
    Code("held-without-epoch", WARNING, "The held release has no epoch, and is taken to hold for the archive's."),
)
