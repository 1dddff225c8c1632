"""The rows of parts, kept in memory so that a step need not read what the step before it has just written."""

import threading
from collections import OrderedDict

import pyarrow as pa

MOST_ROWS = 50_000  # of a table that is kept when it is read
MOST_CUT_ROWS = 500_000  # of a table that is cut into many parts, and is kept as a whole
_MOST_BYTES = 500_000_000


class RememberedParts:
    """Rows by their table's name and the hash of their Parquet file. Those unused for longest are forgotten first."""

    def __init__(self) -> None:
        self._rows: OrderedDict[tuple[str, str], tuple[pa.Table, int]] = OrderedDict()
        self._size_bytes = 0
        self._lock = threading.Lock()

    def get(self, table: str, sha256: str) -> pa.Table | None:
        """Return a part's rows, if they are kept."""
        with self._lock:
            if (table, sha256) not in self._rows:
                return None
            self._rows.move_to_end((table, sha256))
            return self._rows[table, sha256][0]

    def put(self, table: str, sha256: str, rows: pa.Table) -> None:
        """Keep a part's rows."""
        size_bytes = rows.get_total_buffer_size()
        with self._lock:
            if (table, sha256) not in self._rows and size_bytes <= _MOST_BYTES:
                self._rows[table, sha256] = rows, size_bytes
                self._size_bytes += size_bytes
            while self._size_bytes > _MOST_BYTES:
                self._size_bytes -= self._rows.popitem(last=False)[1][1]


REMEMBERED = RememberedParts()
