"""Drop files on a season, see what they hold, settle the doubts, and deliver them."""

import json
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, get_args

from starlette.requests import ClientDisconnect
from starlette.responses import PlainTextResponse, Response

from hypsos.api import Archive
from hypsos.archive.inputs import SETTINGS
from hypsos.errors import HypsosError
from hypsos.formats.limits import MAX_FILE_BYTES
from hypsos.operations.deliver import FilePreview, check_size
from hypsos.operations.questions import Question, settings_for_answer
from hypsos.operations.settings_files import check_name, season_folder, seasons_of
from hypsos.schemas.findings import Finding, counted
from hypsos.schemas.settings.load import merged
from hypsos.schemas.settings.standards import StandardName
from hypsos.ui.jobs import Job, cause_in_words
from hypsos.ui.pages.work import run_and_tell
from hypsos.ui.session import Tray
from hypsos.ui.visit import Done, Visit

_ROWS_SHOWN = 8
_FINDINGS_SHOWN = 8
_FILES_WITH_ROWS = 40
_MOST_COLUMNS = 10
_NOT_SHOWN = ("file", "sheet", "held", "kind")


@dataclass(frozen=True)
class _Summary:
    """What the page shows of one file. It is small, so that it can be kept while the file's rows are not."""

    name: str
    format: str
    counts: dict[str, int]
    table: str | None
    rows: list[dict[str, Any]]
    columns: list[str]
    findings: list[Finding]
    total_findings: int
    questions: dict[str, Question]  # by the names of their fields in the form
    replaces: bool
    copy_of: str | None


def tray(visit: Visit) -> Response:
    """Show the place to drop files, and what those in a season's tray hold."""
    if visit.session.read_only:
        raise HypsosError("The workbench is read-only, so no file can be delivered.")
    season = visit.get("season")
    own = visit.session.trays.get(season)
    values: dict[str, Any] = {"seasons": seasons_of(visit.store), "season": season, "tray": own, "mistake": None}
    values |= {"preview": None, "standards": get_args(StandardName), "limit_bytes": MAX_FILE_BYTES}
    values["other_trays"] = [name for name, each in visit.session.trays.items() if each is not own and each.files]
    if own and own.files:
        archive = visit.archive
        try:
            # The preview also depends on what others have put into the season and the settings since.
            folder = season_folder(visit.store, season)
            changed = [path.stat().st_mtime_ns for path in (*folder.glob("*"), *archive.path.glob(SETTINGS))]
            key = ("preview", own.revision, visit.stamp, tuple(changed))
            values["preview"] = visit.computed("Reading the files", key, lambda: _preview(archive, season, own))
        except HypsosError as error:
            values["mistake"] = str(error)
    return visit.page("deliver.html", "Deliver", **values)


def _preview(archive: Archive, season: str, own: Tray) -> dict[str, Any]:
    revision = own.revision
    preview = archive.preview(own.files, season, settings=own.settings, file_settings=own.file_settings)
    return {
        "revision": revision,
        "files": [_summary(file, with_rows=at < _FILES_WITH_ROWS) for at, file in enumerate(preview.files)],
        "replaced": preview.replaced,
        "settings": preview.settings_diff,
    }


def _summary(file: FilePreview, *, with_rows: bool) -> _Summary:
    contents, counts = file.contents, file.contents.counts
    table = next((kind for kind in counts if kind in ("runs", "gravity_readings")), next(iter(counts), None))
    rows = contents.rows(table)[:_ROWS_SHOWN] if table and with_rows else []
    names = [name for name in contents.columns(table) if not name.endswith("_id")] if table else []
    filled = [name for name in names if any(row.get(name) is not None and row[name] is not False for row in rows)]
    return _Summary(
        name=file.name,
        format=contents.format,
        counts=counts,
        table=table,
        rows=rows,
        columns=[name for name in filled if name not in _NOT_SHOWN][:_MOST_COLUMNS],
        findings=contents.findings[:_FINDINGS_SHOWN],
        total_findings=len(contents.findings),
        questions={json.dumps([file.name, each.setting, each.header]): each for each in file.questions},
        replaces=file.replaces,
        copy_of=file.copy_of,
    )


async def upload(visit: Visit) -> Response:
    """Take one file into a season's tray. Its name is checked first, and its size while it arrives."""
    season, name, size_bytes = visit.get("season"), visit.get("name"), 0
    try:
        season_folder(visit.store, season)
        check_name(name, "file")
        check_size(name, int(visit.request.headers.get("content-length", 0)))
        with visit.session.temporary_file() as partial:
            with partial.open("wb") as file:
                async for chunk in visit.request.stream():
                    check_size(name, size_bytes := size_bytes + len(chunk))
                    file.write(chunk)
            _put_in_tray(visit.session.tray(season), partial, name)
    except (HypsosError, OSError, ClientDisconnect) as error:
        return PlainTextResponse(cause_in_words(error), 400)
    return PlainTextResponse("The file is in the tray.")


def _put_in_tray(own: Tray, partial: Path, name: str) -> None:
    target = own.folder / name
    # Two crews often give their files one name, and the second must not take the place of the first unseen.
    if target.exists() and target.read_bytes() != partial.read_bytes():
        raise HypsosError(f"Another {name} waits for this season already. Remove that one first, or rename this one.")
    partial.replace(target)
    own.note_change()


def answer(visit: Visit) -> Response:
    """Take the answers of the form, and read the files again with them."""
    _take_answers(visit, _tray_of(visit))
    return visit.redirect("/deliver", season=visit.get("season"))


def _tray_of(visit: Visit) -> Tray:
    if (own := visit.session.trays.get(visit.get("season"))) is None:
        raise HypsosError("No files wait for this season. They were delivered or removed already.")
    return own


def _take_answers(visit: Visit, own: Tray) -> bool:
    """Put the form's answers into the tray, and return whether any of them is new."""
    before = own.settings, dict(own.file_settings)
    settings: dict[str, Any] = {name: visit.get(name).strip() for name in ("date", "standard", "time_zone")}
    try:
        settings["date"] = settings["date"] and date.fromisoformat(settings["date"])
    except ValueError:
        raise HypsosError(f"{settings['date']!r} is no date. Write it as 2026-06-15.") from None
    own.settings = {name: value for name, value in settings.items() if value}
    for field, choice in visit.form.items():
        if field.startswith("[") and choice.strip():
            file, setting, header = json.loads(field)
            given = settings_for_answer(setting, header, choice.strip())
            own.file_settings[file] = merged(own.file_settings.get(file, {}), given)
    if is_new := before != (own.settings, own.file_settings):
        own.note_change()
    return is_new


def remove(visit: Visit) -> Response:
    """Take one file out of the tray, forget the answers for one, or empty the tray."""
    season, own = visit.get("season"), _tray_of(visit)
    if name := visit.get("file") or visit.get("forget"):
        own.file_settings.pop(name, None)
        for path in own.files:
            if path.name == visit.get("file"):
                path.unlink()
        own.note_change()
    if not name or not own.files:
        visit.session.discard_tray(season)
    return visit.redirect("/deliver", season=season)


def confirm(visit: Visit) -> Response:
    """Deliver the files and run the pipeline. If anything has changed since the preview, show it again first."""
    season, own = visit.get("season"), _tray_of(visit)
    if _take_answers(visit, own) or visit.get("revision") != own.revision:
        return visit.redirect("/deliver", season=season, again="yes")
    files, replace = own.files, bool(visit.get("replace"))

    def work(job: Job[Done]) -> Done:
        visit.archive.deliver(files, season, settings=own.settings, file_settings=own.file_settings, replace=replace)
        # A file that was dropped meanwhile stays in the tray.
        for path in files:
            path.unlink()
            own.file_settings.pop(path.name, None)
        own.note_change()
        if not own.files:
            visit.session.discard_tray(season)
        job.achieved.append(f"{counted(len(files), 'file was', 'files were')} delivered to {season}.")
        return run_and_tell(visit.archive, job)

    return visit.change("Delivering the files", work)
