"""Tables are hashed in stretches, and stored while later steps already read them."""

import errno
import threading
from itertools import pairwise

import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hypsos.archive import disk
from hypsos.archive.arrow import content_hash, content_hashes
from hypsos.archive.parts import read_parquet
from hypsos.archive.store import Store
from hypsos.archive.table_writer import TableWriter
from hypsos.engine import columns
from hypsos.schemas.table import Column, Table
from tests.operation.waiting import eventually

MARKS = Table(
    "marks",
    "Some heights.",
    (Column("benchmark", "text", "Its id"), Column("height_m", "number", "Its height")),
    key=("benchmark",),
)
ROWS = {"benchmark": ["A", "B"], "height_m": [1.0, None]}
RECORD = "steps/ab/abc.json"
NAMES = st.none() | st.text("abä", max_size=2)


@given(st.lists(st.tuples(NAMES, st.none() | st.floats(0, 1), st.none() | st.booleans()), min_size=1), st.data())
def test_a_stretch_has_the_hash_of_a_table_with_its_rows(rows, data):
    schema = pa.schema({"name": pa.string(), "number": pa.float64(), "flag": pa.bool_()})
    starts = sorted(data.draw(st.sets(st.integers(0, len(rows)))) | {0, len(rows)})

    def table(some):
        return pa.table(list(map(list, zip(*some, strict=True))), schema=schema)

    stretches = list(pairwise(starts))
    assert content_hashes(table(rows), stretches) == [content_hash(table(rows[a:b])) for a, b in stretches]


@given(st.lists(NAMES, max_size=3), st.lists(NAMES, max_size=40), st.booleans())
def test_the_short_cuts_find_the_same_places_as_a_search(keys, among, is_the_same_column):
    if is_the_same_column:
        keys = among = sorted(among, key=str) if len(keys) % 2 else sorted(set(among) - {None})
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(columns, "_LONG_FROM_ROWS", 1)
        found = columns.places(pa.array(keys, pa.string()), pa.array(among, pa.string()))
    assert found.tolist() == [among.index(key) if key in among else -1 for key in keys]
    codes, distinct = columns.codes(pa.array(among, pa.string()))
    assert distinct.take(codes).to_pylist() == among
    assert distinct.drop_null().to_pylist() == sorted(set(among) - {None})


def test_a_table_is_read_before_it_is_stored_and_its_record_comes_last(tmp_path, monkeypatch):
    store, write, may_write = Store(tmp_path), disk.write_all, threading.Event()
    monkeypatch.setattr(disk, "write_all", lambda *given, **options: may_write.wait() and write(*given, **options))
    writer = TableWriter(store, [])
    parts = writer.take({MARKS: ROWS}, RECORD, {}, cut=False)["marks"]
    try:
        assert writer.read(MARKS, parts).to_pydict() == ROWS
        assert not store.has_record(RECORD)
    finally:
        may_write.set()
    (part,) = writer.stored(parts)
    writer.finish()
    writer.stop()
    assert part.sha256 in str(store.read_record(RECORD)[1]["outputs"])
    assert read_parquet(MARKS, [store.checked_path("tables", part.sha256)]).to_pydict() == ROWS


def test_a_fault_of_the_disk_is_raised_and_loses_no_table(tmp_path, monkeypatch):
    write, faults = disk.write_all, [OSError(errno.ENOSPC, "No space left on device")]

    def fails_once(*arguments, **options):
        if faults:
            raise faults.pop()
        write(*arguments, **options)

    monkeypatch.setattr(disk, "write_all", fails_once)
    store = Store(tmp_path)
    writer = TableWriter(store, [])
    writer.take({MARKS: ROWS}, RECORD, {}, cut=False)
    eventually(lambda: not faults)
    writer.stop()
    with pytest.raises(OSError, match="No space"):
        writer.finish()
    writer.finish()
    writer.stop()
    assert store.has_record(RECORD)
