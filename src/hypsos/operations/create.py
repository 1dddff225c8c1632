"""New archives: an empty one, or an example."""

import shutil
from importlib.resources import files
from pathlib import Path
from typing import Any

from hypsos.archive.inbox import printable_name
from hypsos.archive.inputs import SETTINGS
from hypsos.archive.line_ends import GIT_ATTRIBUTES, NO_CONVERSION
from hypsos.archive.store import NEVER_RUN, Store
from hypsos.archive.versions import latest_version
from hypsos.errors import ArgumentError, HypsosError
from hypsos.operations.restore import restore_inputs
from hypsos.operations.templates import templates


def create_archive(folder: Path, name: str | None = None) -> int:
    """Make an archive, and leave the files that are there. Return the version that was restored, or 0."""
    if (folder / SETTINGS).exists():
        raise HypsosError(f"{folder} is an archive already. Nothing was changed.")
    store = Store(folder.resolve())
    store.check_pull_has_ended()
    if store.folder.is_dir() and (version := latest_version(store)):
        # A store that came back from a backup: default settings would change its heights.
        restore_inputs(store, version)
        return version.number
    complete_archive(folder, name or printable_name(folder.resolve().name))
    return 0


def complete_archive(folder: Path, name: str) -> None:
    """Add the inbox, the settings, the instruments and the decisions, where they are missing."""
    (folder / "inbox").mkdir(parents=True, exist_ok=True)
    texts = templates(name)
    texts[GIT_ATTRIBUTES] = NO_CONVERSION.decode()  # inputs are known by their bytes, so git must not convert them
    for file, text in texts.items():
        if not (folder / file).exists():
            (folder / file).write_text(text, encoding="utf-8", newline="\n")
    store = Store(folder)
    if not store.folder.exists():
        store.scratch.mkdir(exist_ok=True)
        (store.scratch / NEVER_RUN).touch()


def require_empty(folder: Path) -> None:
    """Raise an error if the folder holds any file."""
    if folder.exists() and any(folder.iterdir()):
        raise HypsosError(f"{folder} holds other files, and nothing was changed. Name a new folder.")


def examples() -> dict[str, Path]:
    """Return the folder of each example, by its name."""
    folders = sorted(Path(str(files("hypsos.data"))).iterdir())
    return {folder.name: folder for folder in folders if (folder / SETTINGS).is_file()}


def create_example(folder: Path, name: str) -> None:
    """Copy an example's inputs, unless the folder holds that example already."""
    if name not in examples():
        raise ArgumentError(f"choose one of {', '.join(examples())}", "example")
    source = examples()[name]
    about = "README.md"
    if (folder / about).is_file() and (folder / about).read_bytes() == (source / about).read_bytes():
        return
    require_empty(folder)
    shutil.copytree(source, folder, dirs_exist_ok=True, copy_function=shutil.copyfile)
    complete_archive(folder, name)


def create_simulation(folder: Path, **survey: Any) -> dict[str, int]:
    """Write the simulated survey that these `SurveyOptions` describe. Return how many of each thing were written."""
    from hypsos.simulation.survey import SurveyOptions, write_survey

    options = SurveyOptions(**survey)
    require_empty(folder)
    counts = write_survey(folder, options)
    complete_archive(folder, "Simulated survey")
    return counts
