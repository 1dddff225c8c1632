"""The report and the datasheet as HTML. Each is one file, and asks nothing of the network."""

import re
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from hypsos.archive.releases import list_releases
from hypsos.archive.review import Review
from hypsos.archive.snapshot import Snapshot
from hypsos.engine.workers import usable_cores
from hypsos.report import (
    accuracy,
    datasheet,
    gnss,
    gravimeters,
    heights,
    motion,
    network_map,
    profiles,
    record,
    results,
    verdict,
)
from hypsos.report.blocks import Plot, Section

if TYPE_CHECKING:
    from hypsos.audit.diff import Diff

_THREADS_FROM_RUNS, _MOST_THREADS = 100_000, 2  # from this size on, two sections of a report are made at a time


@cache
def templates() -> Environment:
    """Return the templates of the report, which escape every value."""
    found = Environment(
        loader=PackageLoader("hypsos.report"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    found.filters["with_code"] = lambda text: Markup(re.sub("`([^`]+)`", r"<code>\1</code>", str(escape(text))))
    return found


def template_text(name: str) -> str:
    """Return a style or a script that lies among the templates."""
    return (Path(__file__).parent / "templates" / name).read_text(encoding="utf-8")


def plotly_js() -> str:
    """Read Plotly's script from its package. Importing the package would take longer than writing the report."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("plotly")
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")


def _page(sections: list[Section], **values: Any) -> str:
    sections = [section for section in sections if section.blocks]
    has_plots = any(isinstance(block, Plot) for section in sections for block in section.blocks)
    return (
        templates()
        .get_template("page.html")
        .render(sections=sections, script=plotly_js() if has_plots else "", **values)
    )


def report_html(snapshot: Snapshot, changes: "Diff | None", review: Review) -> str:
    """Return a version's report. `changes` are those since the version before, if it can be read."""
    version = snapshot.version
    releases = [release for release in list_releases(snapshot.store) if release.version == version.number]
    makers: list[Callable[[Snapshot], Section]] = [
        results.errors,
        results.level_again,
        network_map.section,
        heights.section,
        results.loops,
        results.adjustment,
        accuracy.section,
        gnss.section,
        results.side_points,
        motion.section,
        profiles.section,
        gravimeters.section,
        lambda same: record.changes(same, changes),
        results.other_findings,
        record.validations,
        record.decisions,
        record.methods,
        record.hashes,
    ]
    cores = version.settings.get("operation", {}).get("cores") or usable_cores()
    is_large = version.counts.get("runs", 0) >= _THREADS_FROM_RUNS
    with ThreadPoolExecutor(min(cores, _MOST_THREADS) if is_large else 1) as pool:
        sections = list(pool.map(lambda make: make(snapshot), makers))
    released = "".join(f" · released as {r.name} by {r.author} on {r.time[:10]}" for r in releases)
    return _page(
        sections,
        title=version.settings["name"],
        subtitle=f"Height report · version {version.number} of {version.time[:10]}, by {version.author}{released}",
        verdict=verdict.report_verdict(snapshot, review),
        fingerprint=review.fingerprint,
        figures=results.key_figures(snapshot),
        contents=True,
        footer=f"Version {version.number} · {version.sha256}",
    )


def datasheet_html(explained: dict[str, Any]) -> str:
    """Return a benchmark's datasheet, from what `explain` has found."""
    name = (explained["position"] or {}).get("name")
    return _page(
        datasheet.sections(explained),
        title=f"Benchmark {explained['benchmark']}" + (f", {name}" if name else ""),
        subtitle=f"Datasheet · {explained['archive']} · version {explained['version']} of {explained['time'][:10]}",
        verdict=datasheet.standing(explained),
        figures=datasheet.key_figures(explained),
        fingerprint="",
        contents=False,
        footer=f"Version {explained['version']} · {explained['version_sha256']}",
    )
