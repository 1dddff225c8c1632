"""`hypsos explain`: why this height."""

from typing import Annotated, Any

import typer

from hypsos.api import Archive
from hypsos.cli.options import HERE, ArchiveOption, AtOption, Format, FormatOption
from hypsos.cli.output import print_findings, print_json, print_rows, say
from hypsos.schemas.findings import counted, some_of

_SHORT, _DETAILED = 5, 20


def explain(
    benchmark: Annotated[str, typer.Argument(metavar="BENCHMARK", help="The benchmark's id.")],
    detail: Annotated[
        bool, typer.Option("--detail", help="Also show corrections, gravity, settings and software.")
    ] = False,
    runs: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="How many runs to list.", show_default="5, or 20 in detail")
    ] = None,
    archive: ArchiveOption = HERE,
    at: AtOption = None,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """Show how a benchmark got its height.

    This covers control, runs, gravity, files and lines, decisions and history.
    """
    is_short = output_format is Format.TABLE and not detail
    found = Archive(archive).explain(benchmark, at, runs or (_SHORT if is_short else _DETAILED))
    if output_format is Format.JSON:
        print_json(found)
    elif output_format is Format.CSV:
        print_rows(found["runs"], output_format)
        say(found["status_summary"], err=True)
    else:
        _print_answer(found)
        _print_gnss(found, detail)
        _print_budget(found)
        _print_sources(found, detail)
        _print_record(found, detail)


def _print_answer(found: dict[str, Any]) -> None:
    if found["asked_for"] != found["benchmark"]:
        say(f"In this version, {found['asked_for']} is called {found['benchmark']}.", colour="yellow")
    name = (found["position"] or {}).get("name")
    title = found["benchmark"] + (f" ({name})" if name else "")
    held = f", held as released in {found['settings']['adjustment']['hold']}" if found["held"] else ""
    epoch = f", for {found['heights']['epoch']}" if found["heights"]["epoch"] else ""
    if found["height_m"] is None:
        say(f"{title} has no {found['height_system']} height. `hypsos findings` says why.", bold=True)
    else:
        say(
            f"{title}: {found['height_m']:.5f} m ± {found['sigma_mm']:.2f} mm, {found['height_system']}{epoch}{held}",
            bold=True,
        )
    released = "".join(f", released as {release['name']} by {release['author']}" for release in found["releases"])
    released += " (withdrawn)" if found["release_status"] == "withdrawn" else ""
    say(f"{found['archive']}, version {found['version']} of {found['time']}, by {found['author']}{released}", indent=2)
    colour = None if found["release_status"] == "current" else "yellow"
    say(f"{found['status_summary']} {found['official_height_summary']}".strip(), colour=colour, indent=2)
    for sentence in found["changes_of_name"]:
        say(sentence, indent=2)
    if found["open_errors"]:
        say(f"{counted(found['open_errors'], 'error is', 'errors are')} open in this version.", colour="red", indent=2)
    if found["account"]:
        say("\nHow it was found", bold=True)
        for paragraph in found["account"]:
            say(paragraph, indent=2)
    _print_motion(found["motion"])
    if found["control"]:
        say("\nIt rests on", bold=True)
        names = ["benchmark", "influence", "role", "height_m", "geopotential_gpu", "system"]
        rows = [_rounded(point) for point in found["control"]]
        print_rows(rows, columns=[*(name for name in names if any(row[name] is not None for row in rows)), "source"])


def _print_motion(motion: dict[str, Any]) -> None:
    if len(motion["series"]) < 2:
        return
    say("\nIts height in each campaign", bold=True)
    tested = {row["to_campaign"]: row for row in motion["movements"]}
    compared = ["from_campaign", "change_mm", "moved"] if tested else []
    rows = [{name: tested.get(row["campaign"], {}).get(name) for name in compared} | row for row in motion["series"]]
    print_rows(rows, columns=["campaign", "date", "height_m", "sigma_mm", *compared])


def _print_gnss(found: dict[str, Any], detail: bool) -> None:
    if rows := found["adjusted_gnss"]:
        say("\nThe GNSS heights that bear on it most", bold=True)
        columns = ["benchmark", "influence", "ellipsoidal_height_m", "model_m", "sigma_mm", "source"]
        print_rows([_rounded(row) for row in rows[: _DETAILED if detail else _SHORT]], columns=columns)
    if found["gnss"]:
        say("\nIts own GNSS height", bold=True)
        say(found["gnss"]["summary"], indent=2)


def _print_budget(found: dict[str, Any]) -> None:
    if budget := found["error_budget"]:
        say(f"\nError budget: ± {budget['total_mm']:.2f} mm in all", bold=True)
        if budget["parts"]:
            print_rows(budget["parts"])
        say(budget["advice"])


def _rounded(row: dict[str, Any]) -> dict[str, Any]:
    return row | {"influence": round(row["influence"], 4)}


def _lines(file: str, first: int, last: int) -> str:
    return f"{file}:{first}" + f"-{last}" * (last != first)


def _print_sources(found: dict[str, Any], detail: bool) -> None:
    runs = [
        _rounded(run)
        | {"run": run["run_id"][:8], "from": run["from_benchmark"], "to": run["to_benchmark"]}
        | {"share": f"{run['variance_share']:.1%}", "source": _lines(run["file"], run["first_line"], run["last_line"])}
        for run in found["runs"]
    ]
    if runs:
        say(f"\nThe runs that bear on it most, of {found['runs_with_influence']:,}", bold=True)
        print_rows(
            runs,
            columns=["run", "from", "to", "influence", "share", "corrected_dh_m", "sigma_mm", "residual_mm", "source"],
        )
        say("influence: mm of height for each mm in the run; share: of the height's variance")
        if found["settings"]["adjustment"]["method"] != "least-squares":
            say("These are the influences under least squares; the heights were adjusted loop by loop.")
    if runs and detail:
        say("\nTheir corrections. An empty cell means that the inputs for that one are missing.", bold=True)
        applied = [
            name for name in runs[0] if name.endswith("_correction_mm") and any(run[name] is not None for run in runs)
        ]
        system = found["height_system"]
        by_system = {"levelled": [], "normal-orthometric": ["normal_orthometric_dh_m"]}
        converted = by_system.get(system, ["mean_gravity_mgal", "dc_gpu"])
        print_rows(runs, columns=["run", "dh_m", *applied, "corrected_dh_m", *converted])
    gravity = [row for row in found["gravity"] if detail or row["benchmark"] == found["benchmark"]]
    if gravity:
        say("\nGravity", bold=True)
        for row in gravity:
            sources = [f"{row['file']}:{row['file_line']}"] if row.get("file") else []
            sources += [row["grid"]] if row["grid"] else []
            sources += [
                f"{log['file']}:{some_of(log['file_lines'], len(log['file_lines']), 6)}" for log in row["readings"]
            ]
            row["source"] = "; ".join(sources[:4]) + "; …" * (len(sources) > 4)
        print_rows(gravity, columns=["benchmark", "gravity_mgal", "sigma_mgal", "origin", "source"])
        if unchecked := [row["benchmark"] for row in gravity if row.get("checked") is False]:
            say(f"Nothing checks the gravity of {some_of(unchecked, len(unchecked))}: a misreading would go unseen.")
    if (terrain := found["terrain"]) and terrain["origin"]:
        say("\nTerrain", bold=True)
        names = ["origin", "radius_km", "density_kg_m3", "surface_mgal", "g0_mgal", "mean_gravity_mgal"]
        print_rows([terrain], columns=[name for name in names if terrain.get(name) is not None])


def _with_what_they_undo(shown: list[dict[str, Any]], decisions: list[dict[str, Any]]) -> list[dict[str, Any]]:
    undone = {row["target"] for row in shown if row["action"] == "undo"}
    return [row for row in decisions if row in shown or row["decision_id"] in undone]


def _print_record(found: dict[str, Any], detail: bool) -> None:
    if found["findings"]:
        say("\nFindings about these", bold=True)
        print_findings(found["findings"] if detail else found["findings"][:3])
    if decisions := found["decisions"]:
        shortened = "" if detail or len(decisions) <= _SHORT else f", the last {_SHORT} of {len(decisions)}"
        say(f"\nDecisions in this version{shortened}", bold=True)
        print_rows(
            decisions if detail else _with_what_they_undo(decisions[-_SHORT:], decisions),
            columns=["decision_id", "action", "target", "value", "status", "author", "date", "reason"],
        )
    say("\nHistory" + ("" if detail else ": the versions that changed or released it"), bold=True)
    history: list[dict[str, Any]] = found["history"]
    changed = [
        row
        for row, before in zip(history, [{}, *history], strict=False)
        if row["releases"] or any(row[name] != before.get(name) for name in ("height_m", "benchmark"))
    ]
    renamed = ["benchmark"] if any(row["benchmark"] not in (None, found["benchmark"]) for row in history) else []
    print_rows(
        history if detail else changed,
        columns=["version", "time", "author", *renamed, "height_m", "sigma_mm", "moved_mm", "releases"],
    )
    if damaged := [row["version"] for row in history if row["damaged"]]:
        say(
            f"Version {some_of(damaged, len(damaged))} is damaged and could not be read: see `hypsos verify`.",
            colour="red",
        )
    if not detail:
        say("\n--detail shows corrections, settings and software; `hypsos diff` shows what moved it.")
        return
    say("\nSettings", bold=True)
    for name, value in found["settings"].items():
        shown = (
            ", ".join(f"{k} = {v}" for k, v in value.items() if v not in (None, []))
            if isinstance(value, dict)
            else value
        )
        say(f"{name}: {shown}", indent=2)
    software = found["software"]
    say("\nSoftware", bold=True)
    say(f"Hypsos {software['hypsos']}, source {software['source_sha256'][:16]}, Python {software['python']}", indent=2)
    say(", ".join(f"{name} {version}" for name, version in software["libraries"].items()), indent=2)
    say(f"The version's hash: {found['version_sha256']}", indent=2)
