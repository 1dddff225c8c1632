"""Store the tables of a build in a second thread, while the next steps already use them from memory."""

import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import Any

import pyarrow as pa

from hypsos.archive.arrow import canonical, content_hashes
from hypsos.archive.hashes import sha256_bytes
from hypsos.archive.parts import is_kept_whole, parquet_bytes, read_table, remember, selected, split_table
from hypsos.archive.store import Store
from hypsos.archive.versions import Part, Tables, tables_to_json
from hypsos.schemas.table import Table

_NOT_STORED_YET = ""  # in the place of a part's `sha256`
_MOST_BYTES_WAITING = 400_000_000  # beyond this, a step waits for the disk


@dataclass
class _Job:
    """One step's tables, and the record of the cache that will name them."""

    record_name: str
    record: dict[str, Any]
    outputs: Tables = field(default_factory=dict)
    # Each part with its rows, and each table that is kept whole.
    pieces: list[tuple[Table, list[Part], pa.Table]] = field(default_factory=list)
    size_bytes: int = 0


class TableWriter:
    """Takes the tables that steps have made, and gives them to later steps.

    A part that it has taken lacks its `sha256` until `stored` fills that in. A fault of the second thread is raised by
    a later call. No table is lost by it: the call after that tries the same tables again.
    """

    def __init__(self, store: Store, earlier: Sequence[Part]) -> None:
        self._store = store
        self._earlier = {part.content: part.sha256 for part in earlier}  # parts to share, if they are sound
        self._stored: dict[str, str] = {}  # the `sha256` of each part that has been taken, by its content
        self._waiting: dict[tuple[str, ...], pa.Table] = {}
        self._jobs: list[_Job] = []
        self._tries: list[Future[None]] = []
        self._thread: ThreadPoolExecutor | None = None
        self._lock = threading.Lock()

    def take(self, made: dict[Table, Any], record_name: str, record: dict[str, Any], *, cut: bool) -> Tables:
        """Empty `made`, and return the parts of its tables. The record is written after them, and lists them."""
        job = _Job(record_name, record)
        for table in list(made):
            whole = canonical(table, made.pop(table)).combine_chunks()
            stretches = list(split_table(table, whole, cut=cut))
            contents = content_hashes(whole, [(start, end) for _, start, end in stretches])
            for (season, start, end), content in zip(stretches, contents, strict=True):
                part = Part(season, _NOT_STORED_YET, content, end - start)
                job.outputs.setdefault(table.name, []).append(part)
                job.pieces.append((table, [part], whole.slice(start, part.rows)))
            if is_kept_whole(table, parts := job.outputs.get(table.name, [])):
                job.pieces.append((table, parts, whole))
            job.size_bytes += whole.get_total_buffer_size()
        with self._lock:
            self._waiting.update({_name_of(table, parts): rows for table, parts, rows in job.pieces})
            self._jobs.append(job)
            is_behind = sum(each.size_bytes for each in self._jobs[:-1]) > _MOST_BYTES_WAITING
        self._go_on(wait=is_behind)
        return job.outputs

    def read(self, table: Table, parts: Sequence[Part], columns: Sequence[str] | None = None) -> pa.Table:
        """Return a table, whether its parts have been stored or not."""
        if (rows := self._waiting.get(_name_of(table, parts))) is not None:
            return selected(rows, columns)
        if len(parts) > 1 and not is_kept_whole(table, parts):
            return pa.concat_tables([self.read(table, [part], columns) for part in parts])
        return read_table(self._store, table, self.stored(parts), columns)

    def stored(self, parts: Sequence[Part]) -> list[Part]:
        """Wait until these parts are in the store, and return them with their `sha256`."""
        if not all(part.sha256 or part.content in self._stored for part in parts):
            self.finish()
        return [part if part.sha256 else replace(part, sha256=self._stored[part.content]) for part in parts]

    def finish(self) -> None:
        """Wait until all that has been taken is in the store."""
        self._go_on(wait=True)

    def stop(self) -> None:
        """End the second thread, so that nothing is written once the archive's lock is released."""
        with self._lock:
            thread, self._thread = self._thread, None
        if thread:
            thread.shutdown(cancel_futures=True)

    def _go_on(self, *, wait: bool) -> None:
        with self._lock:
            self._thread = self._thread or ThreadPoolExecutor(1, "hypsos-writer")
            newest = self._thread.submit(self._write_jobs)
            ended = [each for each in self._tries if each.done()]
            self._tries = [each for each in self._tries if each not in ended] + ([] if wait else [newest])
        for each in [*ended, newest] if wait else ended:
            each.result()

    def _write_jobs(self) -> None:
        with self._lock:
            jobs = list(self._jobs)
        if not jobs:
            return
        hashes: dict[str, str] = {}
        self._store.put_all("tables", self._new_files(jobs, hashes))
        self._stored.update(hashes)
        records = {}
        for job in jobs:
            for table, parts, rows in job.pieces:
                if len(parts) > 1 or not is_kept_whole(table, job.outputs[table.name]):
                    remember(table, self.stored(parts), rows)
                self._waiting.pop(_name_of(table, parts), None)
            outputs = {name: self.stored(parts) for name, parts in job.outputs.items()}
            records[job.record_name] = job.record | {"outputs": tables_to_json(outputs)}
        self._store.write_records(records)
        with self._lock:
            del self._jobs[: len(jobs)]

    def _new_files(self, jobs: list[_Job], hashes: dict[str, str]) -> Iterator[tuple[str, list[bytes]]]:
        """Yield the Parquet files that the store lacks, and note the hash of each part in `hashes`."""
        for table, (part, *others), rows in (piece for job in jobs for piece in job.pieces):
            if others or part.content in self._stored or part.content in hashes:
                continue
            if (sha256 := self._earlier.get(part.content)) and self._store.is_sound("tables", sha256):
                hashes[part.content] = sha256
            else:
                data = parquet_bytes(table, rows)
                hashes[part.content] = sha256_bytes(data)
                yield hashes[part.content], [data]


def _name_of(table: Table, parts: Sequence[Part]) -> tuple[str, ...]:
    return (table.name, *(part.content for part in parts))
