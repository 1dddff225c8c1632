"""An archive from Python. The command line stands on this module, and docs/python.md describes it.

Each method imports what it needs when it is called, so that `hypsos --help` and an idle run stay quick.
"""

import os
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hypsos.api_review import AnyPath, At, ReviewMethods
from hypsos.archive.inputs import find_archive, is_bag
from hypsos.archive.releases import Release, find_release, list_releases, require_all_records
from hypsos.archive.snapshot import Snapshot, open_snapshot
from hypsos.archive.store import Store
from hypsos.archive.versions import latest_version
from hypsos.errors import ArgumentError, HypsosError
from hypsos.flows.run import run_archive
from hypsos.operations.locate import as_path, find_folder, open_store
from hypsos.operations.outcome import Outcome
from hypsos.operations.queries import select_findings, select_heights
from hypsos.operations.status import LogEntry, Status, read_log, read_status

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

    from hypsos.audit.diff import Diff
    from hypsos.audit.verdict import Verdict
    from hypsos.operations.between import Between
    from hypsos.operations.export import Export
    from hypsos.operations.preview import FileContents
    from hypsos.operations.remote.copying import Copied
    from hypsos.operations.reproduce import Reproduction
    from hypsos.schemas.decisions import Decision

Epoch = date | str | float | None
Parameters = Sequence[Any] | Mapping[str, Any]


class Archive(ReviewMethods):
    """An archive or a bag, with every operation of the `hypsos` command.

    `at` is a version's number, a release's name, or `released` for the current release. Without it, the newest version
    is meant. A path may begin with `~`. A fault that the user can put right raises `HypsosError`.
    """

    def __init__(self, path: AnyPath = ".") -> None:
        self.path = find_folder(as_path(path))

    def __repr__(self) -> str:
        return f"hypsos.open({str(self.path)!r})"

    # Making an archive

    @classmethod
    def create(cls, path: AnyPath, name: str | None = None) -> "Archive":
        """Make an empty archive. If the folder has a store from a backup, restore its settings and decisions."""
        from hypsos.operations.create import create_archive

        create_archive(as_path(path), name)
        return cls(path)

    @classmethod
    def demo(cls, path: AnyPath, example: str = "tauern") -> "Archive":
        """Copy the inputs of an example into a new folder. `run` then computes its heights."""
        from hypsos.operations.create import create_example

        create_example(as_path(path), example)
        return cls(path)

    @classmethod
    def simulate(cls, path: AnyPath, **survey: Any) -> "Simulation":
        """Write a simulated survey with a known truth as a new archive. docs/python.md lists the keywords."""
        from hypsos.operations.create import create_simulation

        counts = create_simulation(as_path(path), **survey)
        return Simulation(cls(path), as_path(path) / "truth", counts)

    @staticmethod
    def read(file: AnyPath, settings: AnyPath | None = None) -> "FileContents":
        """Read one file without an archive. `settings` names a season.toml to read it with."""
        from hypsos.operations.preview import read_file

        return read_file(as_path(file), _optional_path(settings))

    # Changing it

    def run(self, *, direct: bool = False, rebuild: bool = False, report: bool = True, live: bool = False) -> Outcome:
        """Read what is new, adjust, and write a version. With `direct`, Prefect's engine is not used.

        With `live`, a file that is still being copied is left for the next run.
        """
        return run_archive(self._archive_store(), direct=direct, rebuild=rebuild, report=report, live=live)

    def watch(
        self, *, direct: bool = False, report: bool = True
    ) -> Generator[Outcome | HypsosError | OSError, None, None]:
        """Run now, and again whenever an input changes. Yield each run's outcome, or the error that ended that run."""
        from hypsos.flows.watch import watch_archive

        return watch_archive(self._archive_store(), direct=direct, report=report)

    def decide(
        self, action: str, target: str, *, reason: str, value: str = "", author: str | None = None
    ) -> "Decision":
        """Record a decision, as `hypsos decide` does. The next run applies it."""
        from hypsos.operations.decide import decide

        return decide(self._archive_store(), action, target, str(value), reason, author)[0]

    def serve(
        self, *, interval_s: float = 900, cron: str | None = None, port: int = 4200, tell: Callable[[str], None] = print
    ) -> None:
        """Keep the archive up to date on a schedule, until Ctrl-C or SIGTERM. `cron` takes the interval's place."""
        store = self._archive_store()
        if not interval_s >= 1:
            raise ArgumentError("the interval must be a second or more", "interval")
        from hypsos.flows.serve import serve

        serve(store, cron, interval_s, port, tell)

    # Copying it

    def push(self, url: AnyPath | None = None, *, recheck: bool = False) -> "Copied":
        """Copy what a remote lacks of the store. Without `url`, the setting `push` names the remote."""
        from hypsos.operations.remote.transfer import push, push_as_set

        store = self._archive_store()
        if url is None:
            return push_as_set(store, recheck=recheck)
        return push(store, os.fspath(url), Path.cwd(), recheck=recheck)

    @staticmethod
    def pull(url: AnyPath, path: AnyPath, *, recheck: bool = False) -> "Copied":
        """Copy a pushed store into a new folder, or into an older copy of the archive, and restore its settings."""
        from hypsos.operations.remote.transfer import pull

        return pull(os.fspath(url), as_path(path), recheck=recheck)

    # Looking at it

    @property
    def version(self) -> int | None:
        """The number of the newest version, or None before the first run."""
        newest = latest_version(open_store(self.path))
        return newest.number if newest else None

    @property
    def arrow(self) -> "ArrowTables":
        """The methods `table`, `sql`, `heights` and `findings`, with Arrow tables as their results."""
        return ArrowTables(self)

    def status(self, at: At = None) -> Status:
        """Return a version's counts and releases, and the changes that wait for the next run."""
        return read_status(self._archive_store(), at)

    def log(self, at: At = None) -> list[LogEntry]:
        """Return the versions up to `at`, newest first, with what changed in each."""
        return read_log(open_store(self.path), at)

    def table(self, name: str, at: At = None) -> "pd.DataFrame":
        """Return a table of docs/tables.md."""
        return self.arrow.table(name, at).to_pandas()

    def sql(self, query: str, at: At = None, *, parameters: Parameters = ()) -> "pd.DataFrame":
        """Run one query in DuckDB's dialect. `parameters` fill `?` from a list, or `$name` from a dictionary."""
        return self.arrow.sql(query, at, parameters=parameters).to_pandas()

    def heights(
        self, benchmarks: str | Iterable[str] | None = None, at: At = None, *, epoch: Epoch = None
    ) -> "pd.DataFrame":
        """Return the adjusted heights of these benchmarks, or of all. An unknown id is an error.

        With `epoch`, a day or a year, the heights and their sigmas are carried there with their velocities.
        """
        return self.arrow.heights(benchmarks, at, epoch=epoch).to_pandas()

    def findings(
        self,
        at: At = None,
        *,
        severity: str | None = None,
        code: str | None = None,
        season: str | None = None,
        relevel: bool = False,
        settled: bool = False,
    ) -> "pd.DataFrame":
        """Return the open findings, the gravest first. `settled` adds those that decisions have settled."""
        found = self.arrow.findings(at, severity=severity, code=code, season=season, relevel=relevel, settled=settled)
        return found.to_pandas()

    def explain(self, benchmark: str, at: At = None, runs: int = 10) -> dict[str, Any]:
        """Return why a benchmark has its height, as `hypsos explain --format json` prints it."""
        from hypsos.audit.explain import explain

        return explain(self.snapshot(at), str(benchmark), runs)

    def between(self, start: str, end: str, at: At = None) -> "Between":
        """Return the height of `end` less that of `start`, with its sigma and its error budget."""
        from hypsos.operations.between import between

        return between(self.snapshot(at), str(start), str(end))

    def diff(self, before: int | str, after: At = None, *, causes: bool = True) -> "Diff":
        """Compare two versions. With `causes`, adjust once for each change, to find its share of each move."""
        from hypsos.operations.attribute import compare_versions

        return compare_versions(self.snapshot(before), self.snapshot(after), causes=causes)

    # Handing results on

    def report(self, output: AnyPath | None = None, at: At = None) -> Path:
        """Write a version's report as one HTML file, and return its path."""
        from hypsos.operations.reports import write_report

        return write_report(self.snapshot(at), _optional_path(output))

    def datasheet(self, benchmark: str, output: AnyPath | None = None, at: At = None) -> Path:
        """Write one benchmark's datasheet as an HTML file, and return its path."""
        from hypsos.operations.reports import write_datasheet

        return write_datasheet(self.snapshot(at), str(benchmark), _optional_path(output))

    def export(
        self, table: str = "heights", output: AnyPath | None = None, at: At = None, *, format: str | None = None
    ) -> "Export":
        """Write a table, a map layer or the network for another program. Without `output`, only return the bytes."""
        from hypsos.operations.export import choose_format, export

        path = _optional_path(output)
        chosen = choose_format(table, path, format)
        return export(self.snapshot(at), table, chosen, path)

    # Releases and their proof

    def release(
        self,
        name: str,
        *,
        reason: str,
        at: At = None,
        author: str | None = None,
        key: AnyPath | None = None,
        bag: AnyPath | None = None,
        accept_moves: bool = False,
    ) -> Release:
        """Make a version official. `key` is an SSH key to sign with, and `bag` a new folder for its bag.

        A move beyond `max_move_mm` is refused without `accept_moves`. The result's `disclosures` say what moved.
        """
        from hypsos.operations.release import make_release

        key_path = _optional_path(key)
        return self._change_releases(
            lambda store: make_release(
                store, name, reason, at=at, author=author, key=key_path, accept_moves=accept_moves
            ),
            bag,
        )

    def sign(self, release: str, key: AnyPath, *, author: str | None = None, bag: AnyPath | None = None) -> Release:
        """Add a signature to an earlier release. Several people can sign one release."""
        from hypsos.operations.release import sign_release

        return self._change_releases(lambda store: sign_release(store, release, as_path(key), author=author), bag)

    def withdraw(
        self,
        release: str,
        *,
        reason: str,
        author: str | None = None,
        key: AnyPath | None = None,
        bag: AnyPath | None = None,
    ) -> Release:
        """Take a release back, on record. If it was the current one, the release before it is current again."""
        from hypsos.operations.release import withdraw_release

        key_path = _optional_path(key)
        return self._change_releases(
            lambda store: withdraw_release(store, release, reason, author=author, key=key_path), bag
        )

    def _change_releases(self, change: Callable[[Store], Release], bag: AnyPath | None) -> Release:
        """Make a change, write the release's bag if one is wanted, and bring the reports up to date."""
        from hypsos.audit.bag import check_bag_folder
        from hypsos.operations.reports import refresh_reports

        store = self._archive_store()
        if bag is not None:
            check_bag_folder(as_path(bag), store.root)
        changed = change(store)
        if bag is not None:
            self.bag(changed.name, bag)
        in_force = [release for release in list_releases(store) if not release.withdrawn]
        refresh_reports(store, {release.version for release in (changed, *in_force[-2:])})
        return changed

    def releases(self) -> list[Release]:
        """Return every release, oldest first."""
        store = open_store(self.path)
        require_all_records(store)
        return list_releases(store)

    def bag(self, release: str, folder: AnyPath) -> Path:
        """Write a release as a BagIt bag into a new folder, and return the folder."""
        from hypsos.audit.bag import write_bag

        store = self._archive_store()
        write_bag(open_snapshot(store, release), find_release(store, release), as_path(folder))
        return as_path(folder)

    def verify(self, allowed_signers: AnyPath | None = None) -> "Verdict":
        """Check every hash, the chain of versions and the signatures. Damage is returned, not raised."""
        from hypsos.audit.verify import verify_path

        return verify_path(self.path, _optional_path(allowed_signers))

    def reproduce(self, at: At = None, *, tolerance_mm: float = 0.001) -> "Reproduction":
        """Compute a version again from its raw files, and compare the tables."""
        from hypsos.operations.reproduce import reproduce

        if not tolerance_mm >= 0:
            raise ArgumentError("the tolerance must be zero or more", "tolerance_mm")
        return reproduce(self.snapshot(at), tolerance_mm)

    # For the command line and the workbench; not public

    def snapshot(self, at: At = None) -> Snapshot:
        """Return one version for reading. It is for Hypsos's own use, and may change between releases."""
        # A store remembers which files it has checked, so each call takes a fresh one.
        return open_snapshot(open_store(self.path), at)

    def _archive_store(self) -> Store:
        if is_bag(self.path):
            raise HypsosError(
                f"{self.path} is a bag, which holds one release and cannot be changed. This needs the archive."
            )
        return find_archive(self.path)


@dataclass(frozen=True)
class ArrowTables:
    """The tables of an archive as Arrow tables, which keep nulls and types exactly and need no pandas."""

    archive: Archive

    def table(self, name: str, at: At = None) -> "pa.Table":
        """Return a table, as `Archive.table` does."""
        return self.archive.snapshot(at).table(name)

    def sql(self, query: str, at: At = None, *, parameters: Parameters = ()) -> "pa.Table":
        """Run one query, as `Archive.sql` does."""
        return self.archive.snapshot(at).user_sql(query, parameters)

    def heights(
        self, benchmarks: str | Iterable[str] | None = None, at: At = None, *, epoch: Epoch = None
    ) -> "pa.Table":
        """Return heights, as `Archive.heights` does."""
        snapshot = self.archive.snapshot(at)
        rows = select_heights(snapshot, benchmarks)
        if epoch is None:
            return rows
        from hypsos.operations.epochs import carried_heights, parse_epoch

        return carried_heights(snapshot, rows, parse_epoch(epoch))

    def findings(self, at: At = None, **filters: Any) -> "pa.Table":
        """Return findings, with the keywords of `Archive.findings`."""
        return select_findings(self.archive.snapshot(at), **filters)


@dataclass(frozen=True)
class Simulation:
    """A simulated archive, the folder of its true values, and how many of each thing were written."""

    archive: Archive
    truth: Path
    counts: dict[str, int]


def _optional_path(path: AnyPath | None) -> Path | None:
    return None if path is None else as_path(path)
