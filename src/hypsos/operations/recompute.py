"""Tables from any list of inputs, computed in a temporary store so that the archive is never written to."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from hypsos.archive.snapshot import Snapshot
from hypsos.archive.store import Kind, Store
from hypsos.archive.versions import Inputs, Version
from hypsos.engine.plan import Plan
from hypsos.engine.runner import Runner
from hypsos.operations.build import build_tables


class SandboxStore(Store):
    """A temporary store that reads the kinds of object in `borrowed` from another one, where it lacks them."""

    is_temporary = True

    def __init__(self, root: Path, source: Store, borrowed: tuple[Kind, ...]) -> None:
        super().__init__(root)
        self._source, self._borrowed = source, borrowed

    def checked_path(self, kind: Kind, sha256: str) -> Path:
        """Return the path of an object, here or in the other store."""
        if kind in self._borrowed and not self.path(kind, sha256).exists():
            return self._source.checked_path(kind, sha256)
        return super().checked_path(kind, sha256)

    def has_record(self, name: str) -> bool:
        """Return whether a record is here, or in the other store if its tables are borrowed."""
        return super().has_record(name) or ("tables" in self._borrowed and self._source.has_record(name))

    def read_record(self, name: str) -> tuple[str, Any]:
        """Read a record from here, or else from the other store."""
        return super().read_record(name) if super().has_record(name) else self._source.read_record(name)


@contextmanager
def sandbox(source: Store, *, share_cache: bool) -> Iterator[SandboxStore]:
    """Yield a temporary store with the raw files of `source`. With `share_cache` it has its tables and cache too."""
    with tempfile.TemporaryDirectory(prefix="hypsos-") as folder:
        yield SandboxStore(Path(folder), source, ("raw", "tables") if share_cache else ("raw",))


def recompute(store: SandboxStore, inputs: Inputs, like: Version, *, use_cache: bool) -> Snapshot:
    """Compute the tables of these inputs. With `use_cache`, files that `like` has read are not read again."""
    plan = Plan(store, inputs, like if use_cache else None, use_cache=use_cache)
    tables = build_tables(plan, Runner()).tables
    return Snapshot(store, replace(like, inputs=inputs, tables=tables, software=plan.software))
