"""The verdict at the top of a report: whether the version is fit to release, and why."""

from typing import Literal

from hypsos.archive.review import Review
from hypsos.archive.snapshot import Snapshot
from hypsos.report.results import LOOPS_QUERY
from hypsos.schemas.findings import counted, some_of

# The colour, the headline, and the paragraphs that give the reasons.
Verdict = tuple[Literal["good", "mixed", "bad"], str, list[str]]
_MOST_NOTICES = 5


def report_verdict(snapshot: Snapshot, review: Review) -> Verdict:
    """Return the verdict. It is a plain 'Fit to release' only if nothing at all needs a person's attention."""
    counts, standing = snapshot.version.counts, review.standing
    paragraphs = [review.moves_in_words, *_missed_inputs(review), standing.summary]
    if not (counts["errors"] or counts["heights"] or counts["gravity"]):
        return "bad", "Nothing to release", ["This version has neither heights nor gravity.", *filter(None, paragraphs)]
    paragraphs.insert(-1, " ".join([*_errors_in_words(snapshot), *_checks_in_words(snapshot)]))
    paragraphs = [paragraph for paragraph in paragraphs if paragraph]
    if standing.status in ("withdrawn", "superseded"):
        headline = f"Superseded by {standing.superseded_by}" if standing.superseded_by else "Withdrawn"
        return "bad", headline, [paragraphs[-1], *paragraphs[:-1]]
    if counts["errors"]:
        return "bad", "Not fit to release", paragraphs
    if review.release_is_refused:
        return "bad", "Not fit to release until the moves are accepted", paragraphs
    if concerns := _concerns(review):
        opening = "Released, but note" if standing.status == "current" else "Check before you release"
        return "mixed", f"{opening}: {'; '.join(concerns)}", paragraphs
    if counts["warnings"]:
        return "mixed", "Fit to release, with warnings", paragraphs
    return "good", "Fit to release", paragraphs


def _concerns(review: Review) -> list[str]:
    """Return a few words for each thing that a person should check before a release, though it is no error."""
    moves = review.moves
    concerns = {
        "the moves are not known": review.moves_unknown,
        "released heights have moved": moves and moves.moved and review.moves_need_attention,
        "released heights have vanished": moves and moves.vanished,
        "the control has changed": moves and moves.control_changed,
        "a file cannot be opened": review.unreadable_files,
        counted(len(review.notices), "notice"): review.notices,
    }
    return [words for words, applies in concerns.items() if applies]


def _missed_inputs(review: Review) -> list[str]:
    paragraphs = [f"Notice of version {notice.version}: {notice.message}" for notice in review.notices[:_MOST_NOTICES]]
    if len(review.notices) > _MOST_NOTICES:
        paragraphs.append(f"`hypsos status` lists all {len(review.notices):,} notices.")
    if files := review.unreadable_files:
        paragraphs.append(f"{some_of(files, len(files))} could not be opened, so the heights may lack field work.")
    return paragraphs


def _errors_in_words(snapshot: Snapshot) -> list[str]:
    query = (
        "SELECT code, count(*) AS n FROM findings WHERE severity = 'error' AND status = ? GROUP BY 1 ORDER BY min(rank)"
    )

    def kinds(status: str) -> str:
        return ", ".join(f"{row['n']:,} × {row['code'].replace('-', ' ')}" for row in snapshot.rows(query, [status]))

    errors = snapshot.version.counts["errors"]
    sentences = [
        f"{counted(errors, 'error is', 'errors are')} open: {kinds('open')}." if errors else "No error is open."
    ]
    if accepted := kinds("accepted"):
        sentences.append(f"Errors that were accepted by a decision: {accepted}.")
    return sentences


def _checks_in_words(snapshot: Snapshot) -> list[str]:
    counts = snapshot.version.counts
    sentences = []
    if without := counts["benchmarks"] - counts["heights"]:
        sentences.append(f"{counted(without, 'benchmark has', 'benchmarks have')} no height.")
    (loops,) = snapshot.rows(
        "SELECT count(tolerance_mm) AS limited, count(*) FILTER (abs(tested_mm) > tolerance_mm) AS over "
        f"FROM ({LOOPS_QUERY})"
    )
    if loops["limited"]:
        closed = loops["limited"] - loops["over"]
        verb = "closes" if 1 in (closed, loops["limited"]) else "close"
        sentences.append(f"{closed:,} of {counted(loops['limited'], 'loop')} with a tolerance {verb} within it.")
    elif counts["loops"]:
        sentences.append("No standard is chosen, so loops were tested against their sigmas alone.")
    elif counts["runs"]:
        is_held = snapshot.version.settings["adjustment"].get("hold")
        sentences.append(
            f"No loop checks {'new work; the held runs are not tested again' if is_held else 'the levelling'}."
        )
    if warnings := counts["warnings"]:
        sentences.append(f"{counted(warnings, 'warning deserves', 'warnings deserve')} a look before signing.")
    return sentences
