"""The notice about a file that was read while it was being copied, and that got its true name afterwards."""

from bisect import bisect_left
from collections.abc import Iterator

from hypsos.archive.inbox import INBOX
from hypsos.archive.versions import Notice
from hypsos.engine.columns import records
from hypsos.operations.notices.change import Change

_BYTES_SORTED_BY = 4096
_LINE_ENDS = (b"\n", b"\r")


def half_copies_in_use(change: Change) -> Iterator[Notice]:
    """Name a file that has left the inbox, ends within a line, and is the beginning of a delivered file.

    Its last row may be cut within a number. Whole rows that two files share are left to the finding `equal-rows`.
    """
    new = change.new.version
    left = set(new.absent) - set(change.old.version.absent)
    delivered = [path for path in (*change.inputs.added, *change.inputs.changed) if path.startswith(INBOX)]
    if not (left and delivered):
        return
    files = records(change.new.table("files", ["path", "status"]))
    in_use = {INBOX + file["path"] for file in files if file["status"] == "accepted"}

    def beginning(path: str, size_bytes: int) -> bytes:
        with change.new.store.path("raw", new.inputs[path].sha256).open("rb") as file:
            return file.read(size_bytes)

    heads = sorted((beginning(path, _BYTES_SORTED_BY), path) for path in delivered if new.inputs[path].stored)
    for path in sorted(left & in_use):
        head, size_bytes = beginning(path, _BYTES_SORTED_BY), new.inputs[path].size_bytes
        for other_head, other in heads[bisect_left(heads, (head,)) :]:
            if not other_head.startswith(head):
                break
            half = beginning(path, size_bytes)
            if not half.endswith(_LINE_ENDS) and half == beginning(other, size_bytes):
                file, whole = path.removeprefix(INBOX), other.removeprefix(INBOX)
                message = (
                    f"{file} has left the inbox, and is the beginning of {whole}. It seems to have been read while it "
                    "was being copied. Both files count, and its last line may be cut short. Take it out with "
                    "`hypsos decide withdraw FILE`."
                )
                yield change.notice("half-copy-in-use", message, file)
                break
